// Choosing what the examples are about, so that they run on any database.

/** @typedef {import('../site.js').Table} Table */
/** @typedef {import('../site.js').Member} Member */

/**
 * @typedef {object} Subject a table, and the names of those of its members that suit an example
 * @property {Table} table
 * @property {Member} [category] a column with few values, as far as its name and type tell
 * @property {string} [label] a column that names a row
 * @property {string} [measure] a number that is no key
 * @property {string} [time]
 * @property {Member} [parent] a link to one row
 * @property {Member} [children] a link to many
 */

/** The page waits for its examples, and this many tables give enough to choose from. */
const MOST_CONSIDERED = 200;
/** Names that need no quoting in any language. */
const PLAIN =
    /^(?!(?:id|guid|type|limit|sort|count|index|optional|return|cursor|not|order|group|true|false|null)$)\p{L}[\p{L}\p{N}_]*$/iu;

/** @param {Member} member */
export function isPlain(member) {
    return PLAIN.test(member.name);
}

/** @param {Member} member */
export function isNumber(member) {
    return ['integer', 'decimal', 'float'].includes(member.type);
}

/**
 * @param {Table} table
 * @returns {Subject}
 */
export function subjectOf(table) {
    const plain = table.members.filter(isPlain);
    const links = plain.filter(({ target }) => target);
    const columns = plain.filter(({ name }) => !links.some((link) => link.name === name));
    const texts = columns.filter(({ type }) => type === 'text');
    const named = (/** @type {RegExp} */ pattern) => texts.find(({ name }) => pattern.test(name));
    const measures = columns.filter((column) => isNumber(column) && !/(_id|_no|_key)$|[a-z]Id$/.test(column.name));
    return {
        table,
        category:
            columns.find(({ labels }) => labels) ??
            named(/status|kind|category|country|state|city/i) ??
            columns.find(({ type }) => type === 'boolean'),
        label: (named(/^(name|title)$/i) ?? named(/name|title/i) ?? texts[0])?.name,
        measure: (measures.find(({ type }) => type !== 'integer') ?? measures[0])?.name,
        time: columns.find(({ type }) => type === 'date' || type === 'datetime')?.name,
        parent: links.find(({ isPlural }) => !isPlural),
        children: links.find(({ isPlural }) => isPlural),
    };
}

/**
 * The table with most to measure and group by, and the one that best shows a list inside each row.
 * @param {Table[]} tables
 * @returns {{facts: Subject, owner: Subject} | undefined}
 */
export function chooseSubjects(tables) {
    const subjects = tables.slice(0, MOST_CONSIDERED).map(subjectOf);
    const best = (/** @type {(subject: Subject) => unknown[]} */ merits) => {
        const score = (/** @type {Subject} */ subject) => merits(subject).filter(Boolean).length;
        return subjects.reduce((a, b) => (score(b) > score(a) ? b : a));
    };
    return subjects.length === 0
        ? undefined
        : {
              facts: best((s) => [s.measure, s.measure, s.category, s.category?.labels, s.time, s.parent, s.label]),
              owner: best((s) => [
                  s.children,
                  s.children,
                  s.children && s.label,
                  s.label,
                  /^(name|title)$/i.test(s.label ?? ''),
                  s.children?.target && subjectOf(s.children.target).label,
                  !s.parent,
              ]),
          };
}

/**
 * The examples whose text could be written.
 * @param {Record<string, string | false | undefined>} texts by title
 * @returns {import('./language.js').Example[]}
 */
export function examplesOf(texts) {
    return Object.entries(texts).flatMap(([title, text]) => (text ? [{ title, text }] : []));
}

/**
 * Lines of a query, less those that are missing.
 * @param {(string | false | undefined)[]} parts
 */
export function lines(...parts) {
    return parts.filter(Boolean).join('\n');
}
