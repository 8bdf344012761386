/* What a type of gate consists of. A new one is a gate_type_t, listed in gate.c. */
#ifndef RELEVI_POLICY_GATE_H
#define RELEVI_POLICY_GATE_H

#include "common/policy/settings.h"

/* One gate's look at one packet. It has failed until it calls trial_pass(). */
typedef struct {
    const json_t *gate;    /* its settings */
    const json_t *gates;   /* all of the environment's */
    const json_t *content; /* the packet */

    bool passed;
    buffer_t message;
    buffer_t fix;
    json_t *details;
} trial_t;

typedef struct {
    const char *name;
    const setting_t *settings;
    /* Optional: what the table cannot say. Returns what is wrong, or NULL. */
    const char *(*find_mistake)(const json_t *gate, const char *environment);
    status_t (*evaluate)(trial_t *trial, fault_t *fault);
} gate_type_t;

extern const gate_type_t approval_gate;
extern const gate_type_t artifact_gate;
extern const gate_type_t external_gate;
extern const gate_type_t fact_gate;
extern const gate_type_t freeze_gate;
extern const gate_type_t promoted_from_gate;
extern const gate_type_t schedule_gate;
extern const gate_type_t separation_of_duties_gate;
extern const gate_type_t source_gate;
extern const gate_type_t tests_gate;
extern const gate_type_t vulnerabilities_gate;
/* The first two of every tool. A policy cannot list them. */
extern const gate_type_t actor_gate;
extern const gate_type_t scope_gate;

/* NULL, with a suggestion in `fault`, if there is no such type. */
const gate_type_t *gate_type_find(const char *name, fault_t *fault);
bool gate_blocks(const json_t *gate);

/* Both return STATUS_OK, so that a gate can end with them. `fix` says what would make it pass. */
status_t trial_pass(trial_t *trial, const char *format, ...) PRINTF_LIKE(2);
status_t trial_fail(trial_t *trial, const char *fix, const char *format, ...) PRINTF_LIKE(3);

/* A numeric setting, or `fallback`. */
double trial_number(const trial_t *trial, const char *path, double fallback);
/* The member `name`, which may have dots in it, of the object at facts.GROUP. */
const json_t *trial_fact(const trial_t *trial, const char *group, const char *name);
/* Whether a file of this type, and this hash unless that is NULL, is attached and not empty. */
bool trial_has_artifact(const trial_t *trial, const char *type, const char *hash);
/* False, having failed the trial, if the packet does not say when it was decided. */
bool trial_decided_at(int64_t *ms, trial_t *trial);

/* Whether any of the globs matches. False for NULL. */
bool gate_matches_any(const json_t *patterns, const char *text, bool any_case);
/* Appends an array of texts as "a, b, c". */
void gate_append_list(buffer_t *out, const json_t *texts);

#endif
