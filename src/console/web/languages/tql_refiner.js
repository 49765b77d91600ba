// What clicks write in TQL. Each condition that AND joins is one filter, on a line of its own.

import { loosely, namedLinks } from '../site.js';
import { SIGNS } from './language.js';
import { lines } from './subjects.js';
import { among, clausesOf, isWord, literal, pathOf, quote, tokensOf } from './tql_text.js';

/** @typedef {import('../site.js').Table} Table */
/** @typedef {import('../site.js').Member} Member */

/**
 * @typedef {object} Facet
 * @property {Member} member
 * @property {string} query counts the rows for each `value`, under all the filters but the facet's own
 * @property {number} most values that it gives
 * @property {(value: import('../json.js').Value) => boolean} has
 * @property {(value: import('../json.js').Value) => string} toggled
 */

/**
 * @typedef {object} Summary
 * @property {Member} member to group by
 * @property {string} [period] a function of it, for a time
 * @property {string} [aggregate] beside the count
 */

/**
 * @typedef {object} Explorer
 * @property {string} words that are being searched for
 * @property {((words: string) => string) | undefined} searched nothing if the table has no text
 * @property {(member: Member) => Facet} facet of a member whose name is a word, as for a summary
 * @property {(summary: Summary) => string} summarised
 */

/** They all go in a URL. */
const MOST_SEARCHED_COLUMNS = 30;
const MOST_WORDS = 6;
const MOST_GROUPS = 50;
/** The values that a number or a time can hold, and TQL cannot spell. */
const UNSPELLED = /^(NaN|-?infinity)$/i;

/** @param {string} text */
function wordsOf(text) {
    return [...new Set(text.toLowerCase().match(/[\p{L}\p{N}]+/gu))].slice(0, MOST_WORDS);
}

/**
 * Whether a link has the name of a column, which is then what the name means in a test.
 * @param {Table} table
 * @param {Member} link
 */
export function isShadowed(table, link) {
    return table.members.some(({ name, target }) => !target && loosely(name) === loosely(link.name));
}

/**
 * @param {Table} table
 * @param {import('./language.js').Test} test
 */
function conditionOf(table, { member, inside = [], operator, values }) {
    const path = pathOf([member.name, ...inside]);
    const isWhole = inside.length === 0;
    if (!path || (member.target && isWhole && isShadowed(table, member))) {
        return undefined;
    }
    if (operator === 'null' || operator === 'present') {
        return `${path} IS ${operator === 'null' ? '' : 'NOT '}EMPTY`;
    }
    if (
        (isWhole && ['json', 'bytes'].includes(member.type)) ||
        (!['text', 'enum'].includes(member.type) && values.some((value) => UNSPELLED.test(String(value))))
    ) {
        return undefined;
    }
    if (operator === 'contains') {
        const search = wordsOf(String(values[0])).map((word) => `${word}*`);
        return search.length > 1 ? `${path} ~ ${quote(search.join(' AND '))}` : search[0] && `${path} ~ ${search[0]}`;
    }
    const literals = values.map((value) => literal(value, member.type === 'json'));
    return operator === 'eq' ? among(path, literals) : `${path} ${SIGNS.get(operator)} ${literals[0]}`;
}

/**
 * The texts that a table's rows show: their own, and the names of the rows that they refer to.
 * @param {Table} table
 */
function searchedPaths(table) {
    const own = table.members.filter(({ type }) => type === 'text' || type === 'enum').map(({ name }) => [name]);
    const linked = namedLinks(table).flatMap(({ name, target }) =>
        target?.naming?.type === 'text' ? [[name, target.naming.name]] : [],
    );
    return [...own, ...linked].flatMap((names) => pathOf(names) ?? []).slice(0, MOST_SEARCHED_COLUMNS);
}

/**
 * The literals that a condition allows for a name, if that is all it does. Null is `null`.
 * @param {string} condition
 * @param {string} name
 */
function choicesIn(condition, name) {
    const [first, ...rest] = tokensOf(condition);
    const shape = rest.map((token, i) => (i > 0 && !/^[[\],]$/.test(token) ? 'v' : token)).join('');
    if (first !== name || !/^(=v|IN\[v(,v)*\])$/.test(shape)) {
        return condition === `${name} IS EMPTY` ? ['null'] : undefined;
    }
    return rest.slice(1).filter((token) => !/^[[\],]$/.test(token));
}

/**
 * @param {Table} table
 * @param {ReturnType<typeof import('./tql_text.js').split>} parts
 * @param {import('../http.js').Service} service
 * @returns {import('./language.js').Refiner}
 */
export function tqlRefiner(table, { head, options: [tql, ...options] }, service) {
    const { conditions, order } = clausesOf(tql.text);
    const $filter = options.find(({ name }) => name === '$filter');
    const $orderby = options.find(({ name }) => name === '$orderby');
    const write = (/** @type {string[]} */ all, keys = order, dropped = '') =>
        lines(
            head.text,
            [...new Set(all)].join('\nAND '),
            keys && `ORDER BY ${keys}`,
            ...options.map(({ name, text }) => name !== dropped && `${name}=${text}`),
        );
    /** @type {(aggregates: string, all: string[], ...more: (string | false)[]) => string} */
    const aggregation = (aggregates, all, ...more) =>
        lines(
            head.text,
            aggregates,
            all.length > 0 && `WHERE ${all.join('\nAND ')}`,
            $filter && `$filter=${$filter.text}`,
            ...more,
        );
    const naming = (/** @type {Member} */ { name, target }) =>
        target?.naming && isWord(target.naming.name) ? `, MIN(${name}.${target.naming.name}) AS name` : '';
    const most = Math.min(MOST_GROUPS, service.maxRows || Infinity);

    const searchFor = (/** @type {string} */ word) =>
        `(${searchedPaths(table)
            .map((path) => `${path} ~ ${word}*`)
            .join(' OR ')})`;
    const searchedIn = (/** @type {string} */ condition) => {
        const word = /([\p{L}\p{N}]+)\*\)$/u.exec(condition)?.[1];
        return word && condition === searchFor(word) ? [word] : [];
    };
    const unsearched = conditions.filter((condition) => searchedIn(condition).length === 0);
    const [key, direction] = tokensOf($orderby?.text ?? order);

    return {
        table,
        containing: 'has words that start with',
        order: key ? { name: key.replace(/^"|"$/g, ''), isDescending: /^desc$/i.test(direction ?? '') } : undefined,
        filters: [
            ...unsearched.map((text) => ({ text, without: write(conditions.filter((other) => other !== text)) })),
            ...($filter ? [{ text: $filter.text, without: write(conditions, order, '$filter') }] : []),
        ],
        narrowed(tests) {
            const added = tests.flatMap((test) => conditionOf(table, test) ?? []);
            return added.length === tests.length ? write([...conditions, ...added]) : undefined;
        },
        sorted({ member, inside = [], isDescending }) {
            const path = pathOf([member.name, ...inside]);
            return path && write(conditions, isDescending ? `${path} DESC` : path, '$orderby');
        },
        explorer: {
            words: conditions.flatMap(searchedIn).join(' '),
            searched:
                searchedPaths(table).length > 0
                    ? (words) => write([...unsearched, ...wordsOf(words).map(searchFor)])
                    : undefined,
            facet(member) {
                const { name } = member;
                const own = conditions.find((condition) => choicesIn(condition, name));
                const chosen = (own && choicesIn(own, name)) || [];
                const others = conditions.filter((condition) => condition !== own);
                const groups = `GROUP BY ${name} { COUNT AS rows${naming(member)} } AS value`;
                return {
                    member,
                    most,
                    query: aggregation(groups, others, '$orderby=rows desc', `$top=${most}`),
                    has: (value) => chosen.includes(literal(value)),
                    toggled(value) {
                        const clicked = literal(value);
                        const now = chosen.includes(clicked)
                            ? chosen.filter((each) => each !== clicked)
                            : [...chosen, clicked];
                        const condition = now.join() === 'null' ? `${name} IS EMPTY` : among(name, now);
                        return write(now.length > 0 ? [...others, condition] : others);
                    },
                };
            },
            summarised({ member, period, aggregate }) {
                const formula = period ? `${period}(${member.name})` : member.name;
                const isBounded = period || member.labels || member.type === 'boolean';
                return aggregation(
                    `GROUP BY ${formula} { ${aggregate ? `${aggregate}, ` : ''}COUNT${naming(member)} }`,
                    conditions,
                    !isBounded && `$orderby=${aggregate ? aggregate.replace(/.* AS /, '') : 'COUNT'} desc`,
                    !isBounded && `$top=${most}`,
                );
            },
        },
    };
}
