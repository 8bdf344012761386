/* Planted secrets are put together at run time, so that no scanner takes this file for a leak. */
#include "tests/unit/support/unit.h"

#include <stdio.h>

#include "agent/signer/secrets/screen.h"

typedef struct {
    char text[512];
} sample_t;

static const secrets_t none = {0};

static sample_t sample(const char *before, const char *letters, size_t count, const char *after)
{
    char body[256] = "";
    sample_t made;

    for (size_t i = 0; i < count; i++)
        body[i] = letters[i % strlen(letters)];
    snprintf(made.text, sizeof(made.text), "%s%s%s", before, body, after);
    return made;
}

static const char *kind_in(const char *text, const secrets_t *known)
{
    const char *kind;

    assert_ok(secrets_find(&kind, known, span_of(text), SECRETS_CERTAIN, fault));
    return kind != NULL ? kind : "nothing";
}

static void assert_masked(const char *text, const secrets_t *known, const char *expected)
{
    SCOPED(buffer_free) buffer_t bytes = {0};
    size_t count = 0;

    buffer_append_text(&bytes, text);
    assert_ok(secrets_mask(&bytes, &count, known, fault));
    assert_string_equal(buffer_text(&bytes), expected);
    assert_int_equal(count > 0, strcmp(text, expected) != 0);
}

TEST(shapes_are_named_and_masked)
{
    static const struct {
        const char *before;
        const char *letters;
        size_t count;
        const char *after;
        const char *kind;
        const char *masked;
    } cases[] = {
        {"x rlv_", "0a", 64, " y", "a relevi token", "x [masked] y"},
        {"x=ghp_", "aB3", 36, ", y", "a GitHub token", "x=[masked], y"},
        {"x ghp_", "a3", 36, "", "a GitHub token", "x [masked]"},
        {"glpat-", "aB3-", 20, "", "a GitLab token", "[masked]"},
        {"id AKIA", "Q7", 16, ".", "an AWS access key", "id [masked]."},
        {"eyJhbGc.eyJzdWIi.", "aB3_", 43, " ok", "a JSON web token", "[masked] ok"},
        {"-H 'authorization: Bearer ", "aB3", 20, "'", "an Authorization header",
         "-H 'authorization: Bearer [masked]'"},
        {"postgres://app:", "p@s1", 8, "@db/shop", "a URL with a password",
         "postgres://app:[masked]@db/shop"},
        {"https://", "0a", 40, "@git.example/r", "a URL with a token",
         "https://[masked]@git.example/r"},
        {"u=https%3A%2F%2Fci%3A", "aB3", 9, "%40host", "a URL with a password",
         "u=https%3A%2F%2Fci%3A[masked]%40host"},
        {"gh\x1b[1;31mp_", "aB3", 36, "\x1b[0m", "a GitHub token",
         "[masked]\x1b[1;31m[masked]\x1b[0m"},
        {"-----BEGIN EC PRIVATE KEY-----\n12:00 ", "aB3+", 64, "\n12:00 aB==\n-----END X\nok",
         "a private key", "-----BEGIN EC [masked]-----END X\nok"},
        {"-----BEGIN PRIVATE KEY-----\\n", "aB3/", 64, "\\ncut off", "a private key",
         "-----BEGIN [masked]\\ncut off"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        sample_t text = sample(cases[i].before, cases[i].letters, cases[i].count, cases[i].after);

        assert_string_equal(kind_in(text.text, &none), cases[i].kind);
        assert_masked(text.text, &none, cases[i].masked);
        assert_string_equal(kind_in(cases[i].masked, &none), "nothing");
    }
}

TEST(ordinary_text_raises_no_alarm)
{
    static const char *const texts[] = {
        "commit 3f786850e387550fdab836ed7e6dc881de23001b",
        "docker://nginx:1.27@sha256:e3b0c44298fc1c149afbf4c8996fb924",
        "ssh://git@git.example:22/shop.git https://host:8443/a?to=lead@example.com",
        "see http://host:80,lead@example.com",
        "https://ci:${CI_JOB_TOKEN}@host https://ci:$TOKEN@host",
        "https://ci:***@host https://ci:[MASKED]@host",
        "Authorization: Bearer authentication-required",
        "expected -----BEGIN PRIVATE KEY----- in 3f786850e387550fdab836ed7e6dc881de23001b",
        "npm_config_registry=x",
        "npm_package_dependencies_some_very_long_package_name_indeed=1",
        "ASIA PACIFIC, EURASIAABCDEFGHIJKLMNOP",
        "cannot read secret: permission denied; key=release-7 pass=1200000000 TOKEN_TTL=3600000",
        "login --password-stdin registry.example --token --verbose",
        "helpdesk_live_3f786850e387550fdab836ed7e6dc881de23001b",
        "pnpm_3f786850e387550fdab836ed7e6dc881de23001b",
        "test_breakthroughs_are_listed_in_order_of_their_first_appearance",
        "pushed registry.example/shop/token-minter:3f78685",
        "token-minter: sha256:e3b0c44298fc1c149afbf4c8996fb924",
        "set image auth-api=registry.example/auth-api:main-7",
        "test_password_reset.py::test_expired_2fa at token.js:120:15",
        "jsonwebtoken: 10.0.12 secret-sync=v1.24.3-rc1 tests-pass: 1200/1200",
        "Bearer authentication-required, identified by name, password expired",
        "",
    };

    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_masked(texts[i], &none, texts[i]);
}

TEST(assignments_are_masked_but_not_refused)
{
    static const char *const cases[][3] = {
        {"+ export DB_PASSWORD=", "\nok", "+ export DB_PASSWORD=[masked]\nok"},
        {"{\"accessToken\": \"a \\\" ", "\"}", "{\"accessToken\": \"[masked]\"}"},
        {"Server=db;Password=", ";Pool=1", "Server=db;Password=[masked];Pool=1"},
        {"tool --api-key ", " run", "tool --api-key [masked] run"},
        {"ALTER ROLE app PASSWORD '", "';", "ALTER ROLE app PASSWORD '[masked]';"},
        {"password: ", "", "password: [masked]"},
        {"password:\t", "", "password:\t[masked]"},
        {":password => '", "'", ":password => '[masked]'"},
        {"token=1/2", "", "token=[masked]"},
        {"token := ", "", "token := [masked]"},
        {"alter role app password '", "';", "alter role app password '[masked]';"},
        {"CREATE USER a IDENTIFIED BY '", "';", "CREATE USER a IDENTIFIED BY '[masked]';"},
        {"<password>", "</password>", "<password>[masked]</password>"},
        {"sent Bearer aB3aB3", " to", "sent Bearer [masked] to"},
        {"credentials: password=abcdefgh ", "", "credentials: [masked] k3k3k3k3k3"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        sample_t text = sample(cases[i][0], "k3", 10, cases[i][1]);

        assert_masked(text.text, &none, cases[i][2]);
        assert_string_equal(kind_in(text.text, &none), "nothing");
    }
}

TEST(names_of_secrets)
{
    static const char *const secret[] = {
        "GITHUB_TOKEN",    "PGPASSWORD",         "MYSQL_PWD",          "AWS_SECRET_ACCESS_KEY",
        "apiKey",          "VAULT_SECRET_ID",    "RELEVI_KEY_PIN",     "npm_config__auth",
        "SECRET_KEY_BASE", "SYSTEM_ACCESSTOKEN", "DOCKER_AUTH_CONFIG", "AUTH_API_KEY",
    };
    static const char *const open[] = {
        "TOKEN_TTL",
        "PWD",
        "OLDPWD",
        "SSH_AUTH_SOCK",
        "GIT_AUTHOR_NAME",
        "PATH",
        "CACHE_KEY",
        "ISSUE_KEY",
        "KEYBOARD",
        "PASSWORD_FILE",
        "GIT_ASKPASS",
        "",
        "TOKENIZERS_PARALLELISM",
        "CI_COMMIT_SHA",
        "AUTH_SERVICE_IMAGE",
        "AUTH_REALM",
    };

    for (size_t i = 0; i < COUNT_OF(secret); i++)
        assert_true(secrets_is_name(span_of(secret[i])));
    for (size_t i = 0; i < COUNT_OF(open); i++)
        assert_false(secrets_is_name(span_of(open[i])));
}

TEST(short_and_ordinary_values_are_not_learnt)
{
    char variables[][40] = {"A_TOKEN=abc", "USE_AUTH=enabled", "PGPASSWORD=postgres",
                            "B_TOKEN=",    "C_TOKEN=86400",    "D_KEY=/dev/null"};
    char *list[COUNT_OF(variables) + 1] = {NULL};
    SCOPED(secrets_free) secrets_t known = {0};

    for (size_t i = 0; i < COUNT_OF(variables); i++)
        list[i] = variables[i];
    assert_ok(secrets_learn(&known, list, fault));
    assert_string_equal(kind_in("abc enabled postgres 86400 /dev/null", &known), "nothing");
}

TEST(a_shape_that_masking_uncovers_is_masked_too)
{
    char variable[] = "A_TOKEN=qqqqqq";
    SCOPED(secrets_free) secrets_t known = {0};

    assert_ok(secrets_learn(&known, (char *[]){variable, NULL}, fault));
    assert_masked(sample("qqqqqqAKIA", "Q7", 16, "").text, &known, "[masked][masked]");
}

/* Were any of these quadratic, a megabyte of it would not end. */
TEST(long_runs_of_near_misses_end)
{
    static const char *const units[] = {"eyJ",
                                        "AKIA",
                                        "://",
                                        "a=",
                                        " ",
                                        "token:a",
                                        "\x1b[",
                                        "ghp_",
                                        "BEGIN PRIVATE KEY-----",
                                        "uthorization:",
                                        "a.eyJ",
                                        "Bearer ",
                                        "<token>",
                                        "/token:",
                                        "token=1.1"};

    for (size_t i = 0; i < COUNT_OF(units); i++) {
        SCOPED(buffer_free) buffer_t text = {0};
        const char *kind;

        while (text.size < (size_t)1 << 20)
            buffer_append_text(&text, units[i]);
        assert_ok(secrets_mask(&text, &(size_t){0}, &none, fault));
        assert_ok(secrets_find(&kind, &none, buffer_span(&text), SECRETS_CERTAIN, fault));
        assert_null(kind);
    }
}

static status_t screen(const char *format, const char *text)
{
    SCOPED(request_free) request_t request = {0};
    char json[1024];

    assert_ok(request_init(&request, fault));
    json_decref(request.fields);
    const char *gap = strchr(format, '?');
    snprintf(json, sizeof(json), "%.*s%s%s", (int)(gap - format), format, text, gap + 1);
    assert_ok(doc_parse(&request.fields, span_of(json), fault));
    return screen_incoming(&request, fault);
}

TEST(a_server_names_the_field_and_not_the_secret)
{
    static const char *const cases[][2] = {
        {"{\"facts\": {\"ticket\": \"?\"}}", "facts.ticket holds a GitHub token"},
        {"{\"facts\": {\"?\": \"1\"}}", "a name in facts holds a GitHub token"},
        {"{\"approvers\": [{}, {\"comment\": \"?\"}]}", "approvers[1].comment holds"},
        {"{\"content\": {\"execution\": {\"logs\": \"\\u0000?\"}}}",
         "content.execution.logs holds"},
        {"{\"content\": {\"arguments\": \"?\"}}", "content.arguments holds"},
    };
    sample_t token = sample("ghp_", "aB3", 36, "");

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_fault(screen(cases[i][0], token.text), STATUS_BAD_INPUT, cases[i][1]);
        assert_string_equal(fault->code, SCREEN_REFUSED);
        assert_null(strstr(fault->message, "aB3"));
        assert_ok(screen(cases[i][0], "plain"));
    }
}

TEST(masking_keeps_what_follows_a_nul)
{
    json_auto_t *fields = NULL;
    sample_t json =
        sample("{\"content\": {\"execution\": {\"logs\": \"a\\u0000 token=", "k3", 8, " end\"}}}");
    static const char expected[] = "a\0 token=******** end";

    assert_ok(doc_parse(&fields, span_of(json.text), fault));
    assert_ok(screen_outgoing(fields, fault));
    const json_t *logs = doc_get(fields, "content.execution.logs");
    assert_int_equal(json_string_length(logs), sizeof(expected) - 1);
    assert_memory_equal(json_string_value(logs), expected, sizeof(expected));
}

TEST(a_server_refuses_a_log_until_it_is_masked)
{
    sample_t token = sample("ghp_", "aB3", 36, "");

    for (int masked = 0; masked < 2; masked++) {
        SCOPED(request_free) request_t request = {0};
        SCOPED(buffer_free) buffer_t log = {0};
        digest_t hash;

        for (const char *at = token.text; *at != '\0'; at++)
            buffer_append(&log, (char[]){*at, '\0'}, 2);
        if (masked)
            assert_ok(secrets_mask(&log, &(size_t){0}, &none, fault));
        assert_ok(request_init(&request, fault));
        assert_ok(request_attach(&hash, &request, "build-log", "b.txt", &log, fault));
        if (masked)
            assert_ok(screen_incoming(&request, fault));
        else
            assert_fault(screen_incoming(&request, fault), STATUS_BAD_INPUT,
                         "the log b.txt holds a GitHub token");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shapes_are_named_and_masked),
        cmocka_unit_test(ordinary_text_raises_no_alarm),
        cmocka_unit_test(assignments_are_masked_but_not_refused),
        cmocka_unit_test(names_of_secrets),
        cmocka_unit_test(short_and_ordinary_values_are_not_learnt),
        cmocka_unit_test(a_shape_that_masking_uncovers_is_masked_too),
        cmocka_unit_test(long_runs_of_near_misses_end),
        cmocka_unit_test(a_server_names_the_field_and_not_the_secret),
        cmocka_unit_test(masking_keeps_what_follows_a_nul),
        cmocka_unit_test(a_server_refuses_a_log_until_it_is_masked),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
