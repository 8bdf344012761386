# Completion of relevi's programs in bash. Each program says what may follow.
# shellcheck shell=bash

_relevi() {
    local line=${COMP_LINE:0:COMP_POINT} words=() word
    # Bash splits at "=" and ":" as well, so join the pieces that had no space between them.
    for word in "${COMP_WORDS[@]:0:COMP_CWORD}"; do
        [[ $line == [[:space:]]* || ${#words[@]} == 0 ]] && words+=("")
        words[${#words[@]} - 1]+=$word
        line=${line#*"$word"}
    done
    [[ $line == [[:space:]]* ]] && words+=("")
    words[${#words[@]} - 1]+=${line#"${line%%[![:space:]]*}"}

    local kind stem=${2##*[=,]}
    COMPREPLY=()
    {
        read -r kind
        [[ $kind == *files ]] && compopt -o default
        while IFS=: read -r word _; do
            [[ $word == "$stem"* ]] && COMPREPLY+=("${2%"$stem"}$word")
        done
    } < <("${1/#\~\//$HOME/}" --complete "${words[@]:1}" 2>/dev/null)
    return 0
}

complete -F _relevi relevi relevi-agent relevi-verify relevi-server relevi-pdf
