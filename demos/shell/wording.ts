/** Messages name the library's options and the command's flags. A page names its own controls, or nothing. */

const CONTROLS: readonly (readonly [RegExp, string])[] = [
  [/pass --drop-missing/g, 'tick "Drop incomplete rows"'],
  [/Pass --decimal \. or --decimal ,/g, 'Choose the decimal mark.'],
  [/Pass --date-order dmy or --date-order mdy/g, 'Choose the order of dates'],
  [/pass --dates \S+,/g, 'write it as 2021-05-31 in the file,'],
  [/pass --sheet/g, 'choose it under "Sheet"'],
  [/,? or (pass|say which it is with) --[\w-]+[^.]*/g, ''],
  [/, or give (it|`\w+`) a prior(?=\.)/g, ''],
  [/backend 'float64'/g, 'the float64 backend'],
];

/** What is left of an option or a flag after that is advice that a page cannot take. */
const NAMES_AN_OPTION = /`[a-z][\w:(){}', ]*`(?! (in|is|holds|has) )|(^|\s)--[a-z]|Fit by REML/;

export function inPage(message: string): string {
  // The lines after the first quote a formula.
  const [words, ...quoted] = message.split('\n');
  const [first, ...advice] = CONTROLS.reduce(
    (text, [flag, control]) => text.replace(flag, control),
    words,
  ).split(/(?<=\.) (?=[A-Z`])/);
  const finding = first
    .replace(/`maxIterations` steps/, 'its limit of steps')
    .replace(/, which `maxima` lists/, '');
  const kept = advice
    .map((sentence) => sentence.replace(/, which `maxima` lists/, ''))
    .filter((sentence) => !NAMES_AN_OPTION.test(sentence));
  return [[finding, ...kept].join(' '), ...quoted].join('\n');
}
