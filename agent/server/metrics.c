#include "agent/server/metrics.h"

#include <inttypes.h>

#include "common/base/version.h"

#define REQUESTS "relevi_server_requests_total"
#define DURATION "relevi_server_request_duration_seconds"

typedef struct {
    const char *method;
    const char *route;
    unsigned status;
    uint64_t count;
} series_t;

static const int64_t bucket_ms[METRICS_BUCKETS] = {5, 25, 100, 250, 1000, 5000, 30000, 300000};

void metrics_count(metrics_t *metrics, const char *method, const char *route, unsigned status,
                   int64_t ms)
{
    LOCKED(&metrics->lock);
    series_t *series = BUFFER_ITEMS(&metrics->series, series_t);

    metrics->request_count++;
    metrics->total_ms += (uint64_t)ms;
    for (size_t i = 0; i < METRICS_BUCKETS; i++)
        metrics->buckets[i] += ms <= bucket_ms[i];
    for (size_t i = 0; i < BUFFER_COUNT(&metrics->series, series_t); i++) {
        if (series[i].status == status && strcmp(series[i].route, route) == 0 &&
            strcmp(series[i].method, method) == 0) {
            series[i].count++;
            return;
        }
    }
    buffer_append(&metrics->series, &(series_t){method, route, status, 1}, sizeof(series_t));
}

static void append_heading(buffer_t *out, const char *name, const char *type, const char *help)
{
    buffer_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

static void append_gauge(buffer_t *out, const char *name, const char *labels, unsigned value,
                         const char *help)
{
    append_heading(out, name, "gauge", help);
    buffer_printf(out, "%s%s %u\n", name, labels, value);
}

static void append_durations(buffer_t *out, const metrics_t *metrics)
{
    append_heading(out, DURATION, "histogram", "Time from a request's head to its reply.");
    for (size_t i = 0; i < METRICS_BUCKETS; i++)
        buffer_printf(out, DURATION "_bucket{le=\"%g\"} %" PRIu64 "\n", (double)bucket_ms[i] / 1000,
                      metrics->buckets[i]);
    buffer_printf(out, DURATION "_bucket{le=\"+Inf\"} %" PRIu64 "\n", metrics->request_count);
    buffer_printf(out, DURATION "_sum %.3f\n", (double)metrics->total_ms / 1000);
    buffer_printf(out, DURATION "_count %" PRIu64 "\n", metrics->request_count);
}

void metrics_append(buffer_t *out, metrics_t *metrics)
{
    LOCKED(&metrics->lock);
    const series_t *series = BUFFER_ITEMS(&metrics->series, series_t);

    append_gauge(out, "relevi_server_build_info", "{version=\"" RELEVI_VERSION "\"}", 1,
                 "The server's version.");
    append_gauge(out, "relevi_server_connections", "", metrics->connections, "Open connections.");
    append_gauge(out, "relevi_server_running_jobs", "", metrics->running_jobs,
                 "Reports and timelines being made.");
    append_heading(out, REQUESTS, "counter", "Requests that were answered.");
    for (size_t i = 0; i < BUFFER_COUNT(&metrics->series, series_t); i++)
        buffer_printf(out, REQUESTS "{method=\"%s\",route=\"%s\",status=\"%u\"} %" PRIu64 "\n",
                      series[i].method, series[i].route, series[i].status, series[i].count);
    append_durations(out, metrics);
}

void metrics_free(metrics_t *metrics)
{
    buffer_free(&metrics->series);
}
