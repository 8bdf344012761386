/* What every timeline and report opens with. */
#ifndef RELEVI_TIMELINE_HEAD_H
#define RELEVI_TIMELINE_HEAD_H

#include "verifier/check/verdict.h"

/* {verdict, valid, partial, notes, checkpoint, keys}. Of invalid evidence it repeats no claim. */
MUST_CHECK status_t head_compose(json_t **head, const verdict_t *verdict, fault_t *fault);
/* Takes `note`, a sentence, over. */
MUST_CHECK status_t head_note(json_t *head, json_t *note, fault_t *fault);

#endif
