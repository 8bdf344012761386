#include "agent/git/remote_url.h"

#include "agent/net/libcurl.h"

#define SHARED_USER "git@"

static bool is_printable_ascii(const char *text)
{
    for (; *text != '\0'; text++)
        if (*text <= ' ' || *text >= 0x7f)
            return false;
    return true;
}

static bool parses(const char *url)
{
    CURLU *parsed = curl_url();
    bool valid = parsed != NULL &&
                 curl_url_set(parsed, CURLUPART_URL, url, CURLU_NON_SUPPORT_SCHEME) == CURLUE_OK;

    curl_url_cleanup(parsed);
    return valid;
}

/* `rest` is what follows the host. An "@" there may end a password that holds "/", "?" or "#". */
static void append_parts(buffer_t *out, span_t scheme, const char *authority, const char *rest)
{
    const char *at = memrchr(authority, '@', (size_t)(rest - authority));
    const char *host = at != NULL ? at + 1 : authority;
    bool is_ssh = scheme.size == 0 || span_equal(scheme, span_of("ssh://"));

    if (host == rest || strchr(rest, '@') != NULL)
        return;
    if (is_ssh && span_equal((span_t){authority, (size_t)(host - authority)}, span_of(SHARED_USER)))
        host = authority;
    buffer_append_span(out, scheme);
    buffer_append(out, host, strcspn(host, "?#"));
}

void remote_url_append(buffer_t *out, const char *url)
{
    if (url == NULL || !is_printable_ascii(url))
        return;
    const char *colon = url + strcspn(url, ":/");
    if (strncmp(colon, "://", 3) == 0) {
        const char *authority = colon + 3;

        if (parses(url))
            append_parts(out, (span_t){url, (size_t)(authority - url)}, authority,
                         authority + strcspn(authority, "/?#"));
    } else if (colon[0] == ':' && colon[1] != ':' && colon[1] != '\0') {
        append_parts(out, span_of(""), url, colon); /* [user@]host:path, as scp has it */
    }
}
