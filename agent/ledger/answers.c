#include "agent/ledger/answers.h"

#include "agent/ledger/internal.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/json/jcs.h"

enum {
    MOST_ANSWERS = 128
};

#define LARGEST_ANSWER (32 * KIB)

typedef struct {
    char *type;
    char *release_id;
    char *release;
    char *environment;
    bool packets_only;
    buffer_t body; /* as text, since callers build on the records that they get */
} answer_t;

/* Whether it asks for the newest record by names alone. */
static bool may_recur(const ledger_query_t *query)
{
    return query->id == NULL && query->promotion_id == NULL && query->idempotency == NULL &&
           query->sequence == NULL && query->from_sequence == 0 && query->from_ms == NULL &&
           query->to_ms == NULL && !query->went_live && !query->from_oldest;
}

static bool asks_same(const answer_t *answer, const ledger_query_t *query)
{
    return text_same(answer->type, query->type) &&
           text_same(answer->release_id, query->release_id) &&
           text_same(answer->release, query->release) &&
           text_same(answer->environment, query->environment) &&
           answer->packets_only == query->packets_only;
}

static bool is_changed_by(const answer_t *answer, const value_t *columns)
{
    return query_matches(&(ledger_query_t){.type = answer->type,
                                           .release_id = answer->release_id,
                                           .release = answer->release,
                                           .environment = answer->environment,
                                           .packets_only = answer->packets_only},
                         columns);
}

static void answer_free(answer_t *answer)
{
    free(answer->type);
    free(answer->release_id);
    free(answer->release);
    free(answer->environment);
    buffer_free(&answer->body);
}

static status_t copy_name(char **copy, const char *name, fault_t *fault)
{
    if (name != NULL && (*copy = strdup(name)) == NULL)
        return fault_memory(fault);
    return STATUS_OK;
}

const buffer_t *answers_recall(const answers_t *answers, const ledger_query_t *query)
{
    const answer_t *entries = BUFFER_ITEMS(&answers->entries, answer_t);

    for (size_t i = 0; may_recur(query) && i < BUFFER_COUNT(&answers->entries, answer_t); i++)
        if (asks_same(&entries[i], query))
            return &entries[i].body;
    return NULL;
}

status_t answers_keep(answers_t *answers, const ledger_query_t *query, const record_t *found,
                      fault_t *fault)
{
    SCOPED(answer_free) answer_t answer = {.packets_only = query->packets_only};

    if (!may_recur(query) || BUFFER_COUNT(&answers->entries, answer_t) == MOST_ANSWERS)
        return STATUS_OK;
    if (found->envelope != NULL)
        TRY(jcs_write(&answer.body, found->envelope, fault));
    if (answer.body.size > LARGEST_ANSWER)
        return STATUS_OK;
    TRY(copy_name(&answer.type, query->type, fault));
    TRY(copy_name(&answer.release_id, query->release_id, fault));
    TRY(copy_name(&answer.release, query->release, fault));
    TRY(copy_name(&answer.environment, query->environment, fault));
    buffer_append(&answers->entries, &answer, sizeof(answer));
    TRY(buffer_check(&answers->entries, fault));
    answer = (answer_t){0};
    return STATUS_OK;
}

void answers_follow(answers_t *answers, const value_t *columns, span_t body)
{
    answer_t *entries = BUFFER_ITEMS(&answers->entries, answer_t);
    bool is_kept = body.size <= LARGEST_ANSWER;

    for (size_t i = 0; is_kept && i < BUFFER_COUNT(&answers->entries, answer_t); i++) {
        if (!is_changed_by(&entries[i], columns))
            continue;
        buffer_truncate(&entries[i].body, 0);
        buffer_append_span(&entries[i].body, body);
        is_kept = !entries[i].body.failed;
    }
    if (!is_kept)
        answers_free(answers);
}

void answers_free(answers_t *answers)
{
    for (size_t i = 0; i < BUFFER_COUNT(&answers->entries, answer_t); i++)
        answer_free(&BUFFER_ITEMS(&answers->entries, answer_t)[i]);
    buffer_free(&answers->entries);
}
