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
 * @property {boolean} [hasMore]
 * @property {string} [cursor]
 * @property {string[]} [headings] for rows that are tuples
 * @property {boolean} [isGrouped] it is best seen as a chart
 */

/**
 * @typedef {object} Query one text, ready to be sent
 * @property {import('../http.js').Service} service
 * @property {boolean} isLimited the text says how many rows it wants
 * @property {(page: Page) => Call} call
 * @property {(reply: Reply, page: Page) => Answer} read throws a Fault if the reply is an error
 * @property {Call} [csv] for the whole answer, if the server can write it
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
 * @property {Table[]} tables for the schema browser
 * @property {(text: string) => Query} prepare may throw a Fault
 * @property {(text: string, cursor: number) => Completion} complete
 * @property {(table: Table, member?: Member) => string | undefined} start a first query, if it can ask one
 * @property {() => Example[]} examples
 */

/** @typedef {{text: string, from: number}} Span */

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
