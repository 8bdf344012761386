/* Not getopt_long: it accepts abbreviations, and each new flag would break some script's. */
#include "verifier/cli/arguments.h"

#include "common/base/text.h"

typedef struct {
    const option_t *option;
    const char *value;
} given_t;

static const option_t universal_options[] = {
    {"json", NULL, "print one JSON document"},
    {"help", NULL, "show this help", 0, 'h'},
    {"version", NULL, "show the version"},
    {0},
};

const char *arguments_value_at(const arguments_t *arguments, const char *name, size_t index)
{
    const given_t *given = BUFFER_ITEMS(&arguments->given, given_t);

    for (size_t i = 0; i < BUFFER_COUNT(&arguments->given, given_t); i++)
        if (strcmp(given[i].option->name, name) == 0 && index-- == 0)
            return given[i].value;
    return NULL;
}

const char *arguments_value(const arguments_t *arguments, const char *name)
{
    return arguments_value_at(arguments, name, 0);
}

bool arguments_has(const arguments_t *arguments, const char *name)
{
    return arguments_value(arguments, name) != NULL;
}

const char *arguments_operand(const arguments_t *arguments)
{
    return arguments->operand;
}

const command_t *arguments_command(const arguments_t *arguments)
{
    return arguments->path[arguments->depth - 1];
}

static const option_t *option_in(const option_t *table, size_t *index)
{
    for (; table != NULL && table->name != NULL; table++)
        if ((*index)-- == 0)
            return table;
    return NULL;
}

const option_t *arguments_option_at(const arguments_t *arguments, size_t index)
{
    for (size_t level = arguments->depth; level-- > 0;) {
        for (size_t i = 0; i < COMMAND_MOST_TABLES; i++) {
            const option_t *option = option_in(arguments->path[level]->options[i], &index);

            if (option != NULL)
                return option;
        }
    }
    return option_in(universal_options, &index);
}

void arguments_append_path(buffer_t *out, const arguments_t *arguments)
{
    for (size_t i = 0; i < arguments->depth; i++)
        buffer_printf(out, "%s%s", i > 0 ? " " : "", arguments->path[i]->name);
}

/* `names` is an array of texts, to which the closing NULL is added here. */
static status_t refuse_unknown(const char *what, const char *dashes, const char *name,
                               buffer_t *names, fault_t *fault)
{
    buffer_append(names, &(const char *){NULL}, sizeof(const char *));
    TRY(buffer_check(names, fault));
    const char *closest = text_closest(name, BUFFER_ITEMS(names, const char *));
    if (closest != NULL)
        return fault_input(fault, "unknown %s %s%s (did you mean %s%s?)", what, dashes, name,
                           dashes, closest);
    return fault_input(fault, "unknown %s %s%s", what, dashes, name);
}

/* A stray word after NAME=VALUE is most often the rest of that value, which may be a secret. */
static status_t refuse_stray(const arguments_t *arguments, const char *before, const char *word,
                             const char *after, fault_t *fault)
{
    size_t count = BUFFER_COUNT(&arguments->given, given_t);
    const option_t *last =
        count > 0 ? BUFFER_ITEMS(&arguments->given, given_t)[count - 1].option : NULL;

    if (last != NULL && text_equal(last->value, "NAME=VALUE"))
        return fault_input(
            fault, "unexpected argument after --%s; quote its NAME=VALUE as one word", last->name);
    return fault_input(fault, "%s%s%s", before, word, after);
}

/* `word` is "--name" or "-n". Its value is left out of messages, since it might be a secret. */
static status_t find_option(const option_t **found, const arguments_t *arguments, span_t word,
                            fault_t *fault)
{
    SCOPED(buffer_free) buffer_t names = {0};
    SCOPED(buffer_free) buffer_t name = {0};
    bool is_long = word.size > 1 && word.data[1] == '-';

    buffer_append_span(&name, span_after(word, is_long ? 2 : 1));
    for (size_t i = 0; (*found = arguments_option_at(arguments, i)) != NULL; i++) {
        if (is_long ? strcmp((*found)->name, buffer_text(&name)) == 0
                    : name.size == 1 && (*found)->letter == name.data[0])
            return STATUS_OK;
        buffer_append(&names, &(*found)->name, sizeof(const char *));
    }
    if (!is_long)
        return refuse_stray(arguments, "unknown option -", buffer_text(&name), "", fault);
    return refuse_unknown("option", "--", buffer_text(&name), &names, fault);
}

/* `words` ends with NULL; `*used` is how many of them the option took. */
static status_t take_option(int *used, arguments_t *arguments, char **words, fault_t *fault)
{
    size_t length = strcspn(words[0], "=");
    given_t given = {.value = words[0][length] == '=' ? words[0] + length + 1 : NULL};

    TRY(find_option(&given.option, arguments, (span_t){words[0], length}, fault));
    const char *name = given.option->name;
    if (given.option->value == NULL && given.value != NULL)
        return fault_input(fault, "--%s takes no value", name);
    /* A flag in the value's place is most often a shell variable that was empty. */
    if (given.option->value != NULL && given.value == NULL && words[1] != NULL &&
        strncmp(words[1], "--", 2) != 0)
        given.value = words[(*used)++];
    if (given.option->value != NULL && (given.value == NULL || given.value[0] == '\0'))
        return fault_input(fault, "--%s needs a value: %s", name, given.option->value);
    if (given.value != NULL && !(given.option->flags & OPTION_REPEATED) &&
        arguments_has(arguments, name))
        return fault_input(fault, "--%s is given twice", name);
    if (given.value == NULL)
        given.value = "";
    buffer_append(&arguments->given, &given, sizeof(given));
    return buffer_check(&arguments->given, fault);
}

static status_t take_word(arguments_t *arguments, const char *word, fault_t *fault)
{
    const command_t *command = arguments_command(arguments);
    SCOPED(buffer_free) buffer_t names = {0};

    if (command->subcommands == NULL) {
        if (command->operand == NULL || arguments->operand != NULL)
            return refuse_stray(arguments, "unexpected argument \"", word, "\"", fault);
        arguments->operand = word;
        return STATUS_OK;
    }
    for (const command_t *const *next = command->subcommands; *next != NULL; next++) {
        if (strcmp((*next)->name, word) == 0 && arguments->depth < COMMAND_DEEPEST) {
            arguments->path[arguments->depth++] = *next;
            return STATUS_OK;
        }
        buffer_append(&names, &(*next)->name, sizeof(const char *));
    }
    return refuse_unknown("command", "", word, &names, fault);
}

static status_t check_complete(const arguments_t *arguments, fault_t *fault)
{
    const command_t *command = arguments_command(arguments);
    const option_t *option;

    if (command->subcommands != NULL)
        return fault_input(fault, "a command is missing");
    if (command->operand != NULL && command->operand[0] != '[' && arguments->operand == NULL)
        return fault_input(fault, "%s is missing", command->operand);
    for (size_t i = 0; (option = arguments_option_at(arguments, i)) != NULL; i++)
        if ((option->flags & OPTION_REQUIRED) && !arguments_has(arguments, option->name))
            return fault_input(fault, "--%s %s is missing", option->name, option->value);
    return STATUS_OK;
}

status_t arguments_parse(arguments_t *arguments, int argc, char **argv, fault_t *fault)
{
    bool options_ended = false;

    for (int at = 1, used; at < argc; at += used) {
        const char *word = argv[at];

        used = 1;
        if (options_ended || word[0] != '-' || word[1] == '\0')
            TRY(take_word(arguments, word, fault));
        else if (strcmp(word, "--") == 0)
            options_ended = true;
        else
            TRY(take_option(&used, arguments, argv + at, fault));
        if (arguments_has(arguments, "help") || arguments_has(arguments, "version"))
            return STATUS_OK;
    }
    return check_complete(arguments, fault);
}

void arguments_free(arguments_t *arguments)
{
    buffer_free(&arguments->given);
}
