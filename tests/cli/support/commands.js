// Every command of every program, as --help tells of it.
export const PROGRAMS = ['relevi', 'relevi-agent', 'relevi-pdf', 'relevi-server', 'relevi-verify'];

export function describe(box, words) {
  const help = box.run([words, '--help']).expect(0, `Usage: ${words.join(' ')} `).stdout;
  const section = (name) => help.match(new RegExp(`^${name}:\n(.*?)\n\n`, 'ms'))?.[1] ?? '';
  return {
    words,
    help,
    subcommands: section('Commands').match(/(?<=^ {2})\S+/gm) ?? [],
    flags: section('Options').match(/(?<=^ {2}(-\w, )?)--?[\w-]+/gm),
    examples: section('Examples').split(/(?<!\\)\n/).map((line) => line.trim()).filter(Boolean),
  };
}

export function everyCommand(box) {
  const visit = (words) => {
    const command = describe(box, words);
    return [command, ...command.subcommands.flatMap((name) => visit([...words, name]))];
  };
  return PROGRAMS.flatMap((program) => visit([program]));
}
