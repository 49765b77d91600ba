// Reading and writing the text of a TQL query, as far as clicks need to.

import { spans } from './language.js';

/** @typedef {import('./language.js').Span & {name: string}} Option */
/** @typedef {import('../json.js').Value} Value */

const TOKEN = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[!<>]=|!~|[()[\]{},=<>~]|(?:[^\s()[\]{},=<>~!]|!(?![=~]))+/g;
const COMPARISON = /^(?:[!<>]?=|!?~|[<>])$/;
const KEYWORD = /^(?:null|true|false|and|or|not|in|is|empty|order|where)$/i;

/**
 * @param {string} text
 * @returns {{head: import('./language.js').Span, options: Option[]}} the first option is `tql`, even if empty
 */
export function split(text) {
    const [head = { text: '', from: text.length }] = spans(text, /\S.*/g);
    const end = head.from + head.text.length;
    const starts = [{ text: '', from: end }, ...spans(text, /^[ \t]*\$\w+=/gm).filter(({ from }) => from > end)];
    const options = starts.map((start, i) => {
        const value = text.slice(start.from + start.text.length, starts[i + 1]?.from);
        const from = start.from + start.text.length + (value.trim() ? value.search(/\S/) : 0);
        return { name: start.text.trim().slice(0, -1) || 'tql', text: value.trim(), from };
    });
    return { head: { ...head, text: head.text.trimEnd() }, options };
}

/**
 * A query that the server has accepted, as the conditions that AND joins at its top, and what follows ORDER BY.
 * A keyword is one only where it is expected, so this follows what may come next.
 * @param {string} tql
 */
export function clausesOf(tql) {
    const tokens = spans(tql, TOKEN);
    const word = (/** @type {number} */ i) => tokens[i]?.text.toUpperCase() ?? '';
    /** @type {import('./language.js').Span[]} */
    const joints = [];
    let [depth, expected, end, order] = [0, 'test', tql.length, ''];
    for (let i = 0; i < tokens.length && end === tql.length; i++) {
        if (depth > 0 || /^[([{]$/.test(word(i))) {
            depth += Number(/^[([{]$/.test(word(i))) - Number(/^[)\]}]$/.test(word(i)));
            expected = 'more';
        } else if (expected !== 'value' && word(i) === 'ORDER' && word(i + 1) === 'BY') {
            [end, order] = [tokens[i].from, tql.slice(tokens[i + 1].from + 'BY'.length).trim()];
        } else if (expected === 'more' && /^(AND|OR)$/.test(word(i))) {
            joints.push(tokens[i]);
            expected = 'test';
        } else if (COMPARISON.test(word(i))) {
            expected = 'value';
        } else if (expected !== 'test' || word(i) !== 'NOT') {
            expected = 'more';
        }
    }
    const condition = tql.slice(0, end).trim();
    if (joints.some(({ text }) => text.toUpperCase() === 'OR')) {
        return { conditions: [`(${condition})`], order };
    }
    const starts = [0, ...joints.map(({ from }) => from + 'AND'.length)];
    return {
        conditions: condition ? starts.map((from, i) => tql.slice(from, joints[i]?.from ?? end).trim()) : [],
        order,
    };
}

/**
 * The names, values and signs of a condition or an order, with strings as they are written.
 * @param {string} text
 */
export function tokensOf(text) {
    return text.match(TOKEN) ?? [];
}

/** @param {string} text */
export function isWord(text) {
    return /^[\p{L}_][\p{L}\p{N}_]*$/u.test(text);
}

/**
 * JSON leaves as they are two characters that would end a line here.
 * @param {string} text
 */
export function quote(text) {
    return JSON.stringify(text).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029');
}

/**
 * A value, in quotes only if it needs them.
 * @param {Value} value
 * @param {boolean} isInDocument there, an unquoted word also equals a number
 */
export function literal(value, isInDocument = false) {
    if (typeof value !== 'string') {
        return String(value);
    }
    const isBare = isInDocument ? isWord(value) : /^[\p{L}\p{N}_][\p{L}\p{N}_.:-]*$/u.test(value);
    return isBare && !KEYWORD.test(value) ? value : quote(value);
}

/**
 * A path; or nothing, as no spelling has a dot within a name.
 * @param {string[]} names
 */
export function pathOf(names) {
    if (names.some((name) => !name || name.includes('.'))) {
        return undefined;
    }
    return names.every(isWord) ? names.join('.') : quote(names.join('.'));
}

/**
 * The test that a path has one of some values.
 * @param {string} path
 * @param {string[]} literals
 */
export function among(path, literals) {
    return literals.length === 1 ? `${path} = ${literals[0]}` : `${path} IN [${literals.join(', ')}]`;
}

/**
 * The collection and the identity of a row that has a URL.
 * @param {Value | undefined} row
 */
export function addressOf(row) {
    const url = row instanceof Map && row.get('Self');
    const segments = typeof url === 'string' && /^https?:.*\/([^/]+)\/([^/]+)$/.exec(url);
    try {
        return segments
            ? { name: decodeURIComponent(segments[1]), identity: decodeURIComponent(segments[2]) }
            : undefined;
    } catch {
        // It was some column's own value.
        return undefined;
    }
}

/**
 * The query for one row. httpd may refuse a path with an encoded slash, and the first line ends at a line break.
 * @param {{name: string, identity: string}} address
 */
export function rowQuery({ name, identity }) {
    return /[/\\\p{C}\p{Zl}\p{Zp}]|\s$/u.test(identity) ? `${name}\nId = ${quote(identity)}` : `${name}/${identity}`;
}
