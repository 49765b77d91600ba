// Python's names and strings.

import { withoutStrings } from './language.js';

export const KEYWORDS = ['for', 'in', 'if', 'else', 'and', 'or', 'not', 'is', 'lambda', 'None', 'True', 'False'];
const RESERVED = new Set([
    ...KEYWORDS,
    'as',
    'assert',
    'async',
    'await',
    'break',
    'class',
    'continue',
    'def',
    'del',
    'elif',
    'except',
    'finally',
    'from',
    'global',
    'import',
    'nonlocal',
    'pass',
    'raise',
    'return',
    'try',
    'while',
    'with',
    'yield',
    'this',
]);

/**
 * A column that clashes with another keeps its name in the database, which only a quoted name can spell.
 * @param {{name: string}} member
 */
export function isAttribute({ name }) {
    return /^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u.test(name);
}

/**
 * A name as Python allows it. Underscores do not count, so one gets round a keyword.
 * @param {string} name
 */
export function spell(name) {
    return RESERVED.has(name) ? `${name}_` : name;
}

/**
 * The text less what is inside its strings and comments.
 * @param {string} text
 */
export function grammarOf(text) {
    return withoutStrings(text).replace(/#.*/g, (comment) => ' '.repeat(comment.length));
}
