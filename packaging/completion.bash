# shellcheck shell=bash
# Completion for topowatch. Commands, options and choices come from the program's own --help.

_topowatch() {
  local program=${1/#\~\//$HOME/} current=$2 previous=$3 help words=
  if ((COMP_CWORD == 1)); then
    help=$("$program" --help 2>/dev/null)
    words=$(awk '/^  [a-z]|^  --/ {print $1}' <<<"$help")$'\n--help'
  else
    help=$("$program" "${COMP_WORDS[1]}" --help 2>/dev/null)
    if [[ $current == -* ]]; then
      words=$(awk '/^  --/ {print $1}' <<<"$help")$'\n--help'
    elif [[ $previous == --* ]]; then
      words=$(awk -v option="$previous" '
        /^  --/ && $1 == option && split($2, parts, /[{}]/) == 3 {
          gsub(/,/, " ", parts[2]); print parts[2]
        }' <<<"$help")
    fi
  fi
  # With no words, the shell offers file names.
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _topowatch topowatch
