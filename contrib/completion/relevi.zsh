#compdef relevi relevi-agent relevi-verify relevi-server relevi-pdf
# Completion of relevi's programs in zsh. Each program says what may follow.

local program=${${(Q)words[1]}/#\~\//$HOME/}
local -a answer=("${(@f)$($program --complete "${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)}")

compset -P 1 '--*='
case $answer[1] in
files)
    _files
    ;;
named-files)
    compset -P 1 '*='
    compset -P '(allow|deny):'
    _files
    ;;
words)
    compset -P '*,'
    shift answer
    _describe 'argument' answer
    ;;
esac
