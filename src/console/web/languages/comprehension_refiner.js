// What clicks write in a comprehension that yields the rows of one table: an `if` for each filter, and an ordering.

import { findNamed } from '../site.js';
import { SIGNS, withoutStrings } from './language.js';
import { grammarOf, isAttribute, spell } from './python.js';
import { lines } from './subjects.js';

const NAME = String.raw`[\p{L}\p{N}_]+`;
const GENERATOR = String.raw`(?<row>${NAME})\s+for\s+\k<row>\s+in\s+(?<source>${NAME})(?<filters>\s+if\b.*?)?`;
const ORDERING = String.raw`ordering=lambda \k<row>: (?<sign>[-+])\k<row>\.(?<key>[\p{L}\p{N}_.]+)`;
const FORMS = [String.raw`^\s*these\(\s*\(${GENERATOR}\),\s*${ORDERING}\)\s*$`, String.raw`^\s*${GENERATOR}\s*$`].map(
    (form) => new RegExp(form, 'su'),
);
const COMPARED = ['integer', 'decimal', 'float', 'boolean', 'text', 'enum', 'date', 'datetime'];

/** @param {import('../json.js').Scalar} value */
function literal(value) {
    if (typeof value === 'boolean') {
        return value ? 'True' : 'False';
    }
    const escape = (/** @type {string} */ character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    return typeof value === 'string'
        ? `'${value.replace(/['\\]/g, '\\$&').replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, escape)}'`
        : String(value);
}

/**
 * @param {string} row the variable
 * @param {import('./language.js').Test} test
 */
function conditionOf(row, { member, inside, operator, values }) {
    const attribute = `${row}.${spell(member.name)}`;
    const literals = values.map(literal);
    if (inside || member.target || !isAttribute(member)) {
        return undefined;
    }
    if (operator === 'null' || operator === 'present') {
        return `${attribute} is ${operator === 'null' ? '' : 'not '}None`;
    }
    if (member.type === 'array') {
        return `${literals[0]} ${operator === 'eq' ? 'in' : 'not in'} ${attribute}`;
    }
    // A number that an answer gives as a string is NaN or infinite, and would equal nothing.
    const isNumber = ['integer', 'decimal', 'float'].includes(member.type);
    if (!COMPARED.includes(member.type) || (isNumber && typeof values[0] === 'string')) {
        return undefined;
    }
    if (operator === 'contains') {
        return `${literal(String(values[0]).toLowerCase())} in ${attribute}.lower()`;
    }
    return literals.length > 1
        ? `${attribute} in [${literals.join(', ')}]`
        : `${attribute} ${SIGNS.get(operator) ?? '=='} ${literals[0]}`;
}

/**
 * The conditions of a run of `if` clauses; or nothing, if there is more to it than that.
 * @param {string} text
 */
function conditionsIn(text) {
    const starts = [];
    let depth = 0;
    for (const { 0: token, index } of grammarOf(text).matchAll(/[([{}\])]|(?<![\p{L}\p{N}_.])(?:if|for)\b/gu)) {
        depth += Number('([{'.includes(token)) - Number(')]}'.includes(token));
        if (depth < 0 || (depth === 0 && token === 'for')) {
            return undefined;
        }
        if (depth === 0 && token === 'if') {
            starts.push(index);
        }
    }
    return starts.map((from, i, all) => text.slice(from + 'if'.length, all[i + 1]).trim());
}

/**
 * @param {import('../site.js').Table[]} tables
 * @param {string} text
 * @returns {import('./language.js').Refiner | undefined}
 */
export function comprehensionRefiner(tables, text) {
    const { row, source, filters = '', sign, key } = FORMS.map((form) => form.exec(text)).find(Boolean)?.groups ?? {};
    const table = source && findNamed(tables, source);
    const conditions = conditionsIn(filters);
    // A comment would swallow what is written after it.
    if (!table || !conditions || withoutStrings(text).includes('#')) {
        return undefined;
    }
    const write = (/** @type {string[]} */ all, ordering = key && `${sign}${row}.${key}`) => {
        const clauses = [`${row} for ${row} in ${source}`, ...[...new Set(all)].map((condition) => `if ${condition}`)];
        return ordering
            ? lines('these(', `    (${clauses.join('\n     ')}),`, `    ordering=lambda ${row}: ${ordering})`)
            : lines(...clauses);
    };
    return {
        table,
        order: key ? { name: key, isDescending: sign === '-' } : undefined,
        filters: conditions.map((each) => ({
            text: each,
            without: write(conditions.filter((other) => other !== each)),
        })),
        narrowed(tests) {
            const added = tests.flatMap((test) => conditionOf(row, test) ?? []);
            return added.length === tests.length ? write([...conditions, ...added]) : undefined;
        },
        sorted({ member, inside = [], isDescending }) {
            const names = [member.name, ...inside];
            const path = [row, ...names.map(spell)].join('.');
            const isSorted =
                names.every((name) => isAttribute({ name })) && !['json', 'bytes', 'array'].includes(member.type);
            return isSorted ? write(conditions, (isDescending ? '-' : '+') + path) : undefined;
        },
    };
}
