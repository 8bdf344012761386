#include "agent/server/writers.h"

#include "agent/signer/group.h"
#include "common/base/text.h"

enum {
    LARGEST_GROUP = 32, /* past 64 savepoints, PostgreSQL slows every other session down */
    LONGEST_WAIT_MS = 300000
};

typedef struct writer {
    const char *tenant_id;
    write_t write;
    void *context;
    fault_t *fault;
    pthread_cond_t changed;
    enum {
        WAITING,
        TAKEN,
        DONE
    } state;
    status_t status;
    struct writer *next;
} writer_t;

static writer_t *first_of(writer_t *from, const char *tenant_id)
{
    while (from != NULL && !text_equal(from->tenant_id, tenant_id))
        from = from->next;
    return from;
}

/* With NULL, the end of the line. */
static writer_t **link_to(writers_t *writers, const writer_t *writer)
{
    writer_t **link = &writers->first;

    while (*link != NULL && *link != writer)
        link = &(*link)->next;
    return link;
}

static void leave(writers_t *writers, writer_t *writer, status_t status)
{
    *link_to(writers, writer) = writer->next;
    writer->status = status;
    writer->state = DONE;
    pthread_cond_signal(&writer->changed);
}

static bool may_lead(const writers_t *writers, const writer_t *writer)
{
    return writer->state == WAITING && first_of(writers->first, writer->tenant_id) == writer;
}

/* True if it is to lead a group; false if it is done. */
static bool wait_in_line(writers_t *writers, writer_t *writer)
{
    int64_t end_ms = timestamp_steady() + LONGEST_WAIT_MS;

    LOCKED(&writers->lock);
    *link_to(writers, NULL) = writer;
    while (writer->state != DONE && !may_lead(writers, writer)) {
        if (writer->state == TAKEN)
            pthread_cond_wait(&writer->changed, &writers->lock);
        else if (timestamp_steady() < end_ms)
            lock_wait_until(&writer->changed, &writers->lock, end_ms);
        else
            leave(writers, writer,
                  fault_failed(writer->fault, "other writers held the ledger for 5 minutes"));
    }
    if (writer->state == WAITING)
        writer->state = TAKEN;
    return writer->state == TAKEN;
}

static writer_t *take_next(writers_t *writers, const writer_t *last)
{
    LOCKED(&writers->lock);
    writer_t *next = first_of(last->next, last->tenant_id);

    if (next != NULL)
        next->state = TAKEN;
    return next;
}

/* A refusal is one write's own. A failure may be the store's or the key's, so all share it. */
static status_t write_one(writer_t *writer, signer_t *signer, fault_t *fault)
{
    writer->status = writer->write(writer->context, signer, writer->fault);
    if (writer->status != STATUS_FAILED)
        return group_settle(signer, fault);
    *fault = *writer->fault;
    return STATUS_FAILED;
}

static status_t write_group(writers_t *writers, writer_t *writer, signer_t *signer, fault_t *fault)
{
    for (int count = 1; writer != NULL; count++) {
        TRY(write_one(writer, signer, fault));
        bool goes_on = group_is_open(signer->group) && count < LARGEST_GROUP;
        writer = goes_on ? take_next(writers, writer) : NULL;
    }
    return group_commit(signer, fault);
}

static status_t lead(writers_t *writers, pool_t *pool, writer_t *first, fault_t *fault)
{
    group_t group = {0};
    SCOPED(pool_return) worker_t *worker = NULL;

    TRY(pool_lend(&worker, pool, first->tenant_id, false, fault));
    worker->signer.group = &group;
    status_t status = write_group(writers, first, &worker->signer, fault);
    /* What keeps a group from being stored is not the fault of each client in it. */
    if (status == STATUS_BAD_INPUT)
        status = fault_failed(fault, "%s", fault->message);
    pool_note_outcome(&worker->signer, status);
    return status;
}

/* `failure` is NULL if the group is durable. */
static void dismiss(writers_t *writers, const char *tenant_id, const fault_t *failure)
{
    writer_t *writer;

    LOCKED(&writers->lock);
    while ((writer = first_of(writers->first, tenant_id)) != NULL && writer->state == TAKEN) {
        if (failure != NULL)
            *writer->fault = *failure;
        leave(writers, writer, failure != NULL ? fault_status(failure) : writer->status);
    }
    if (writer != NULL)
        pthread_cond_signal(&writer->changed);
}

status_t writers_run(writers_t *writers, pool_t *pool, const char *tenant_id, write_t write,
                     void *context, fault_t *fault)
{
    writer_t writer = {tenant_id, write, context, fault, PTHREAD_COND_INITIALIZER};
    fault_t failure;

    if (wait_in_line(writers, &writer))
        dismiss(writers, tenant_id,
                lead(writers, pool, &writer, &failure) == STATUS_OK ? NULL : &failure);
    pthread_cond_destroy(&writer.changed);
    return writer.status;
}
