#include "tests/unit/support/unit.h"

#include "common/evidence/sticker.h"

TEST(only_a_packet_that_went_live_has_a_sticker)
{
    json_auto_t *failed = unit_json("{\"execution\":{\"status\":\"failed\"}}");
    json_auto_t *succeeded = unit_json("{\"execution\":{\"status\":\"succeeded\"}}");
    const record_t records[] = {
        {.content = failed, .id = "a", .type = TYPE_DEPLOYMENT},
        {.content = succeeded, .id = "b", .type = TYPE_DECISION},
        {.content = succeeded, .id = "c", .type = TYPE_REPLAY},
    };
    json_t *sticker = NULL;

    for (size_t i = 0; i < COUNT_OF(records); i++)
        assert_fault(sticker_derive(&sticker, &records[i], fault), STATUS_NO,
                     "is not a successful deployment");
    assert_null(sticker);
}

TEST(what_a_packet_leaves_out_is_null_but_for_the_source)
{
    json_auto_t *content = unit_json(
        "{\"execution\":{\"status\":\"succeeded\"},\"decision\":{},"
        "\"release\":{\"sourceRef\":null,\"components\":[{\"name\":\"a\",\"kind\":\"git\"}]}}");
    json_auto_t *components = unit_json("[{\"name\":\"a\",\"digest\":null,\"semver\":null,"
                                        "\"tag\":null,\"image_repository\":null}]");
    record_t packet = {.content = content, .id = "a", .type = TYPE_ROLLBACK, .hash = {{7}}};
    json_auto_t *sticker = NULL;
    digest_t named;

    assert_ok(sticker_derive(&sticker, &packet, fault));
    assert_true(doc_equal(doc_get(sticker, "components"), components));
    assert_true(json_is_null(doc_get(sticker, "deployed_at")));
    assert_null(doc_get(sticker, "source_ref"));
    assert_true(sticker_packet_hash(&named, sticker));
    assert_true(digest_equal(&named, &packet.hash));
    assert_false(sticker_packet_hash(&named, content));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_packet_that_went_live_has_a_sticker),
        cmocka_unit_test(what_a_packet_leaves_out_is_null_but_for_the_source),
    };

    return cmocka_run_group_tests_name("sticker", tests, NULL, NULL);
}
