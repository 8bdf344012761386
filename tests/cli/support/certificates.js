export const P256 = ['ec', '-pkeyopt', 'ec_paramgen_curve:P-256'];

// A new key and its self-signed certificate, in two files. `more` are further flags for `openssl req`.
export function selfSign(box, name, { certificate, key }, kind = P256, more = []) {
  box.ok(['openssl', 'req', '-x509', '-newkey', kind, '-nodes', '-subj', `/CN=${name}`, '-keyout', key,
    '-out', certificate, more]);
}
