/* Credentials that can be told by their look. A match here refuses a request, so each is narrow. */
#include "agent/signer/secrets/search.h"

enum {
    KEY_LINE = 40,     /* base64 characters in a row that show a key's body */
    KEY_LINE_GAP = 200 /* room between two such lines for PEM headers, or a log's prefix */
};

/* A prefix, then at least `shortest` letters, digits and `others`. */
static const struct {
    const char *prefix;
    const char *others;
    size_t shortest;
    const char *kind;
    bool needs_capital; /* words end like its prefix, as in helpdesk_live_ and a commit */
} tokens[] = {
    {"rlv_", "", 64, "a relevi token"},
    {"ghp_", "_", 36, "a GitHub token", true},
    {"gho_", "_", 36, "a GitHub token", true},
    {"ghu_", "_", 36, "a GitHub token", true},
    {"ghs_", "_", 36, "a GitHub token", true},
    {"ghr_", "_", 36, "a GitHub token", true},
    {"github_pat_", "_", 60, "a GitHub token"},
    {"glpat-", "_-.", 20, "a GitLab token"},
    {"gldt-", "_-.", 20, "a GitLab token"},
    {"glrt-", "_-.", 20, "a GitLab token"},
    {"glptt-", "_-.", 20, "a GitLab token"},
    {"glcbt-", "_-.", 20, "a GitLab token"},
    {"xoxb-", "-", 24, "a Slack token"},
    {"xoxp-", "-", 24, "a Slack token"},
    {"hooks.slack.com/services/T", "/", 40, "a Slack webhook"},
    {"sk_live_", "", 24, "a Stripe key", true},
    {"rk_live_", "", 24, "a Stripe key", true},
    {"AIzaSy", "_-", 33, "a Google API key"},
    {"ya29.", "_-.", 50, "a Google token"},
    {"npm_", "", 36, "an npm token", true},
    {"pypi-AgE", "_-", 50, "a PyPI token"},
    {"dckr_pat_", "_-", 27, "a Docker token"},
    {"hvs.", "", 24, "a Vault token", true},
    {"hvs.CA", "_-", 40, "a Vault token"},
    {"hvb.AAAA", "_-", 40, "a Vault token"},
    {"sk-ant-", "_-", 80, "an API key", true},
    {"sk-proj-", "_-", 80, "an API key", true},
    {"AGE-SECRET-KEY-1", "", 58, "a private key"},
};

static bool has_between(const search_t *search, size_t from, size_t to, char first, char last)
{
    while (from < to && (search_at(search, from) < first || search_at(search, from) > last))
        from++;
    return from < to;
}

static size_t match_token(search_t *search, size_t index, size_t anchor)
{
    size_t at = anchor + strlen(tokens[index].prefix);
    size_t end = search_run(search, at, tokens[index].others);
    /* A word of its own, of just the usual length, is no name that merely ends like the prefix. */
    bool is_exact = end - at == tokens[index].shortest &&
                    (anchor == 0 || !is_letter_digit_or(search_at(search, anchor - 1), "_"));

    if (end - at >= tokens[index].shortest &&
        (!tokens[index].needs_capital || is_exact || has_between(search, at, end, 'A', 'Z')))
        search_mark(search, anchor, end, tokens[index].kind);
    return end;
}

/* Each of these looks at what follows an anchor that ends at `at`, and says where to go on. */
static size_t match_aws_key(search_t *search, size_t anchor, size_t at)
{
    size_t end = search_run(search, at, "");

    if (end - at == 16 && !has_between(search, at, end, 'a', 'z') &&
        !is_letter_digit_or(search_at(search, anchor - 1), ""))
        search_mark(search, anchor, end, "an AWS access key");
    return end;
}

static size_t match_web_token(search_t *search, size_t anchor, size_t at)
{
    size_t header_end = search_run(search, at, "_-");

    if (!span_starts_with(span_after(search->text, header_end), span_of(".eyJ")))
        return header_end;
    size_t claims_end = search_run(search, header_end + 1, "_-");
    size_t end = search_run(search, claims_end + 1, "_-");
    if (search_at(search, claims_end) != '.' || end - claims_end <= 20)
        return header_end;
    search_mark(search, anchor, end, "a JSON web token");
    return end;
}

static bool is_one_word(const search_t *search, size_t from, size_t to)
{
    for (size_t at = from + 1; at < to; at++)
        if (search_at(search, at) < 'a' && strchr("-.", search_at(search, at)) == NULL)
            return false;
    return true;
}

static size_t match_authorization(search_t *search, size_t anchor, size_t at)
{
    static const char *const schemes[] = {"bearer ", "basic ", "token "};

    (void)anchor;
    while (search_at(search, at) != '\0' && strchr("\"': =[", search_at(search, at)) != NULL)
        at++;
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        if (!search_follows(search, at, schemes[i]))
            continue;
        size_t start = at + strlen(schemes[i]);
        size_t end = search_run(search, start, "-._~+/=");
        if (end - start >= 12 && !is_one_word(search, start, end))
            search_mark(search, start, end, "an Authorization header");
        return end;
    }
    return at;
}

/* host:80,someone@example.com is a port in a list. */
static bool starts_with_port(const search_t *search, size_t at)
{
    size_t end = at;

    while (search_at(search, end) >= '0' && search_at(search, end) <= '9')
        end++;
    return end > at && (search_at(search, end) == ',' || search_at(search, end) == ';');
}

static size_t match_url(search_t *search, size_t anchor, size_t at)
{
    const char *text = search->text.data;
    size_t end = search_until(search, at, "/?#\"\\");
    const char *sign = memrchr(text + at, '@', end - at);

    (void)anchor;
    /* docker://name:tag@sha256:... is an image. */
    if (sign == NULL || search_follows(search, (size_t)(sign - text), "@sha256:"))
        return at;
    size_t host = (size_t)(sign - text);
    size_t user_end = search_run(search, at, "");
    if (user_end - at >= 32 && (user_end == host || text[user_end] == ':'))
        search_mark(search, at, user_end, "a URL with a token");
    const char *colon = memchr(text + at, ':', host - at);
    size_t start = colon != NULL ? (size_t)(colon - text) + 1 : host;
    if (!value_is_placeholder((span_t){text + start, host - start}) &&
        !starts_with_port(search, start))
        search_mark(search, start, host, "a URL with a password");
    return at;
}

/* A commit or a digest has no capitals. */
static bool is_key_line(const search_t *search, size_t from, size_t to)
{
    return to - from >= KEY_LINE && has_between(search, from, to, 'A', 'Z');
}

static bool opens_block(const search_t *search, size_t anchor)
{
    size_t from = anchor > 32 ? anchor - 32 : 0;

    return memmem(search->text.data + from, anchor - from, "BEGIN ", strlen("BEGIN ")) != NULL;
}

/* The END line may be missing, and each line may have a log's prefix. A header alone is no key. */
static size_t match_private_key(search_t *search, size_t anchor, size_t at)
{
    size_t body_end = at;

    if (!opens_block(search, anchor))
        return at;
    for (size_t next = at; next < search->text.size && next - body_end < KEY_LINE_GAP;) {
        size_t end = search_run(search, next, "+/=");

        if (search_follows(search, next, "-----end ")) {
            body_end = body_end > at ? next : at;
            break;
        }
        body_end = is_key_line(search, next, end) ? end : body_end;
        next = end > next ? end : next + 1;
    }
    if (body_end > at)
        search_mark(search, anchor, body_end, "a private key");
    return body_end;
}

static const struct {
    const char *anchor;
    size_t (*match)(search_t *search, size_t anchor, size_t at);
} structures[] = {
    {"AKIA", match_aws_key},
    {"ASIA", match_aws_key},
    {"eyJ", match_web_token},
    {"uthorization", match_authorization},
    {"UTHORIZATION", match_authorization},
    {"://", match_url},
    {"PRIVATE KEY-----", match_private_key},
    {"PRIVATE KEY BLOCK-----", match_private_key},
};

static size_t match_shape(search_t *search, size_t index, size_t at, const void *context)
{
    (void)context;
    if (index < COUNT_OF(tokens))
        return match_token(search, index, at);
    index -= COUNT_OF(tokens);
    return structures[index].match(search, at, at + strlen(structures[index].anchor));
}

void search_shapes(search_t *search)
{
    anchor_t anchors[COUNT_OF(tokens) + COUNT_OF(structures)] = {0};

    for (size_t i = 0; i < COUNT_OF(tokens); i++)
        anchors[i].text = span_of(tokens[i].prefix);
    for (size_t i = 0; i < COUNT_OF(structures); i++)
        anchors[COUNT_OF(tokens) + i].text = span_of(structures[i].anchor);
    search_anchors(search, anchors, COUNT_OF(anchors), match_shape, NULL);
}
