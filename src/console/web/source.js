// The views that show text with highlighting: an answer's JSON, and its SQL with the plan.

import { clip, counted, make, note } from './dom.js';
import { dig, listOf, write } from './json.js';

const MOST_PIECES = 100000;
const LONGEST_PIECE = 2000;

/**
 * Fill `parent`, which must be on the page. CodeMirror draws only the lines that are in view.
 * @param {HTMLElement} parent
 * @param {import('./http.js').Reply} reply
 */
export function showJson(parent, reply) {
    const pieces = [];
    for (const piece of write(reply.value ?? reply.text, '  ')) {
        if (pieces.push(piece.length > LONGEST_PIECE ? `${clip(piece, LONGEST_PIECE)}"` : piece) === MOST_PIECES) {
            pieces.push('\n… an export gives the rest');
            break;
        }
    }
    parent.replaceChildren();
    const mirror = CodeMirror(parent, {
        value: pieces.join(''),
        mode: 'application/json',
        readOnly: true,
        screenReaderLabel: 'The answer as JSON',
        gutters: ['CodeMirror-foldgutter'],
        foldGutter: { rangeFinder: CodeMirror.fold.indent },
        extraKeys: { Tab: false, 'Shift-Tab': false },
    });
    Object.assign(mirror.getScrollerElement(), { tabIndex: 0, role: 'group', ariaLabel: 'The lines of the JSON' });
}

/**
 * @template {HTMLElement} Kind
 * @param {Kind} element to fill
 * @param {string} text
 * @param {string} mode CodeMirror's
 */
export function highlight(element, text, mode) {
    element.classList.add('cm-s-default');
    element.replaceChildren();
    CodeMirror.runMode(text, mode, (piece, style) =>
        element.append(style ? make('span', { className: style.replace(/(^| )/g, '$1cm-') }, piece) : piece),
    );
    return element;
}

/**
 * A statement with each clause on a line of its own.
 * @param {string} sql
 */
function renderSql(sql) {
    const block = make('pre', { className: 'sql cm-s-default' });
    let depth = 0;
    let previous = '';
    CodeMirror.runMode(sql, 'text/x-pgsql', (text, style) => {
        const word = style === 'keyword' ? text.toUpperCase() : '';
        if (
            /^(FROM|WHERE|GROUP|ORDER|LIMIT|UNION|LEFT|CROSS|JOIN)$/.test(word) &&
            !/^(LEFT|CROSS|DISTINCT)$/.test(previous)
        ) {
            block.append(`\n${'    '.repeat(Math.min(depth, 8))}`);
        }
        if (!style?.startsWith('string')) {
            depth = Math.max(depth + text.split('(').length - text.split(')').length, 0);
        }
        previous = text.trim() ? word : previous;
        block.append(style ? make('span', { className: `cm-${style}` }, text) : text);
    });
    return block;
}

/**
 * @param {import('./json.js').Value} explanation the answer to $explain
 * @returns {Node[]}
 */
export function renderExplanation(explanation) {
    const statements = listOf(dig(explanation, 'statements'));
    const omitted = Number(dig(explanation, 'omitted'));
    const parts = statements.flatMap((statement, i) => {
        const values = listOf(dig(statement, 'parameters')).map(
            (value, n) => `$${n + 1} = ${clip(JSON.stringify(value), LONGEST_PIECE)}`,
        );
        return [
            make('h2', {}, statements.length > 1 ? `Statement ${i + 1}` : 'Statement'),
            renderSql(String(dig(statement, 'sql'))),
            ...(values.length > 0 ? [make('pre', { className: 'type' }, values.join(', '))] : []),
            make('h2', {}, 'Plan'),
            make('pre', { className: 'plan' }, listOf(dig(statement, 'plan')).join('\n')),
        ];
    });
    const indexes = listOf(dig(explanation, 'indexes'));
    if (indexes.length > 0) {
        parts.push(make('h2', {}, 'Indexes that would help'), make('pre', {}, indexes.join('\n')));
    }
    if (statements.length === 0) {
        return [note('This query needs no SQL.')];
    }
    return omitted ? [...parts, note(`And ${counted(omitted, 'more statement')}.`)] : parts;
}
