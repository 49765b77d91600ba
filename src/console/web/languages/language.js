// What the console needs of a language, and what the languages share.

/** @typedef {import('../http.js').Call} Call */
/** @typedef {import('../http.js').Reply} Reply */
/** @typedef {import('../json.js').Value} Value */
/** @typedef {import('../site.js').Table} Table */
/** @typedef {import('../site.js').Member} Member */

/**
 * @typedef {object} Page
 * @property {number} size the rows wanted, unless the query says
 * @property {number} offset the rows on earlier pages
 * @property {string} cursor from the page before; empty for the first
 */

/**
 * @typedef {object} Answer
 * @property {Value} data what to show, out of its envelope
 * @property {number} [count] the rows of this page, if it is a list
 * @property {number} [total]
 * @property {boolean} [isEstimate] the total is the planner's
 * @property {boolean} [hasMore]
 * @property {string} [cursor]
 * @property {string[]} [headings] for rows that are tuples
 * @property {boolean} [isGrouped] it is best seen as a chart
 * @property {import('../json.js').Fields} [row] the one row of the query's table that was asked for by its identity
 */

/**
 * @typedef {object} Query one text, ready to be sent
 * @property {import('../http.js').Service} service
 * @property {boolean} isLimited the text says how many rows it wants
 * @property {(page: Page) => Call} call
 * @property {(reply: Reply, page: Page) => Answer} read throws a Fault if the reply is an error
 * @property {(page: Page) => number} [rowsIn] a full page, if pages go by offsets
 * @property {(format: string, isWhole: boolean) => Call[]} exports ways to ask for every page as a file, the best
 *     first. `isWhole` says that there is only one page
 * @property {Call} [count] gives the exact `Total`. With it, a page may be asked for with an estimate
 * @property {Table} [table] the collection that it is about
 * @property {Refiner} [refiner] if its answer is rows of one table, and clicks can change its text
 */

/** @typedef {'eq' | 'ne' | 'lt' | 'le' | 'gt' | 'ge' | 'contains' | 'null' | 'present'} Operator */

/**
 * @typedef {object} Test
 * @property {Member} member a column, or a link, which is compared by identity
 * @property {string[]} [inside] names that go on from it: a JSON document's keys, or a column of a link's target
 * @property {Operator} operator on an array, it is about the elements
 * @property {import('../json.js').Scalar[]} values several only for `eq`, where any will do
 */

/** @typedef {{member: Member, inside?: string[], isDescending: boolean}} Order */

/**
 * @typedef {object} Refiner Each function gives the query's new text, or nothing if the language cannot say that.
 * @property {Table} table
 * @property {{text: string, without: string}[]} filters each with the query's text less it
 * @property {{name: string, isDescending: boolean} | undefined} order by a member, or a path from one
 * @property {(tests: Test[]) => string | undefined} narrowed
 * @property {(order: Order) => string | undefined} sorted
 * @property {string} [containing] the words for `contains`, if it is no plain substring
 * @property {import('./tql_refiner.js').Explorer} [explorer] what only TQL offers
 */

/** @typedef {{text: string, detail?: string}} Choice */
/** @typedef {{from: number, choices: Choice[]}} Completion what may replace the text from `from` to the cursor */
/** @typedef {{title: string, text: string}} Example */

/**
 * @typedef {object} Language
 * @property {string} id
 * @property {string} label
 * @property {string} mode CodeMirror's
 * @property {string} guide how a query is written, in a line
 * @property {boolean} takesPageSize
 * @property {() => Promise<unknown>} [load] fetches what the rest needs
 * @property {Table[]} tables for the schema browser
 * @property {(text: string) => Query} prepare may throw a Fault
 * @property {(text: string, cursor: number) => Completion} complete
 * @property {(table: Table, member?: Member) => string | undefined} start a first query, if it can ask one
 * @property {() => Example[]} examples
 */

/** @typedef {{text: string, from: number}} Span */

/**
 * A row that stands for a group, whose first field names it.
 * @extends {Map<string, Value>}
 */
export class Group extends Map {}

/**
 * The offset of a position that the server gave, which counts characters from 1.
 * @param {string} text
 * @param {number} position
 */
export function offsetOf(text, position) {
    return [...text].slice(0, position - 1).join('').length;
}

/**
 * The matches of a global pattern, with their places.
 * @param {string} text
 * @param {RegExp} pattern
 * @returns {Span[]}
 */
export function spans(text, pattern) {
    return [...text.matchAll(pattern)].map((match) => ({ text: match[0], from: match.index }));
}

/**
 * The text with what is inside its strings blanked out, so that patterns meet only its grammar.
 * @param {string} text
 */
export function withoutStrings(text) {
    return text.replace(
        /(?<![\p{L}\p{N}])(["'])(?:\\.|(?!\1)[^\\\n])*\1/gu,
        (string, quote) => quote + ' '.repeat(string.length - 2) + quote,
    );
}

/**
 * The text with spaces for its line breaks, so that its curl command is one line. Offsets stay as they are.
 * It is left alone if a break might end a comment or be inside a string.
 * @param {string} text
 */
export function onOneLine(text) {
    return /["'#\\]/.test(withoutStrings(text).replace(/(["']) *\1/g, '')) ? text : text.replaceAll('\n', ' ');
}

/** The signs that most of the languages have for the comparisons. */
export const SIGNS = new Map([
    ['ne', '!='],
    ['lt', '<'],
    ['le', '<='],
    ['gt', '>'],
    ['ge', '>='],
]);

/** @param {Member} member */
export function typeOf({ type, target, isPlural }) {
    return target ? `${isPlural ? '⇉' : '→'} ${target.title}` : type;
}

/**
 * @param {Member[]} members
 * @returns {Choice[]}
 */
export function memberChoices(members = []) {
    return members.map((member) => ({ text: member.name, detail: typeOf(member) }));
}

/**
 * @param {string[]} words
 * @param {string} detail
 * @returns {Choice[]}
 */
export function wordChoices(words, detail) {
    return words.map((text) => ({ text, detail }));
}

/**
 * The rows to ask for, within XQueryMaxRows.
 * @param {Page} page
 * @param {import('../http.js').Service} service
 */
export function pageSize(page, service) {
    return Math.min(page.size, service.maxRows || Infinity);
}
