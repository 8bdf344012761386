/* What the commands that verify evidence share: their options, and how they print a verdict. */
#ifndef RELEVI_CLI_CHECKING_H
#define RELEVI_CLI_CHECKING_H

#include "common/bundle/reader.h"
#include "verifier/check/check.h"
#include "verifier/cli/command.h"

extern const option_t trust_options[];     /* --trust FILE..., required */
extern const option_t own_trust_options[]; /* the same for a ledger, which can do without */
extern const option_t scope_options[];     /* --release, --env, --from and --to */
extern const option_t since_options[];     /* --since MANIFEST|BUNDLE, --max-unpacked MIB */

/* Starts as {0}. `options` points into the struct, so it must not be moved. */
typedef struct {
    trust_t trust;
    record_t since;
    check_options_t options;
} checking_t;

/* Reads --trust and --since, where they are given. */
MUST_CHECK status_t checking_load(checking_t *checking, const arguments_t *arguments,
                                  fault_t *fault);
void checking_free(checking_t *checking);

/* --max-unpacked, or 0. */
MUST_CHECK status_t checking_read_cap(uint64_t *mib, const arguments_t *arguments, fault_t *fault);
/* The bundles that the operand and --since name, each under that cap. */
MUST_CHECK status_t checking_open_bundle(bundle_t **bundle, bundle_use_t use,
                                         const arguments_t *arguments, fault_t *fault);
MUST_CHECK status_t checking_load_since(record_t *manifest, const arguments_t *arguments,
                                        fault_t *fault);

/* Prints the verdict for people or as --json, and returns the command's status. */
MUST_CHECK status_t checking_report(const verdict_t *verdict, const arguments_t *arguments,
                                    fault_t *fault);
/* The first few of `count` problems. */
void checking_print_problems(json_t *problems, uint64_t count);

#endif
