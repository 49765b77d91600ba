// TQL and OData: the collection on the first line, then any TQL, then `$option=value` on a line each.

import { Fault, refusal } from '../http.js';
import { dig, listOf } from '../json.js';
import { findNamed, follow, namedLinks } from '../site.js';
import { Group, memberChoices, offsetOf, onOneLine, pageSize, withoutStrings, wordChoices } from './language.js';
import { chooseSubjects, examplesOf, isNumber, isPlain, lines, subjectOf } from './subjects.js';
import { tqlRefiner } from './tql_refiner.js';
import { isWord, literal, split } from './tql_text.js';

/** @typedef {import('../json.js').Value} Value */
/** @typedef {import('../site.js').Table} Table */

const OPTIONS = ['$filter=', '$orderby=', '$expand=', '$select=', '$top=', '$skip=', '$inlinecount='];
const TQL_WORDS = [
    'AND',
    'OR',
    'NOT',
    'IN',
    'IS EMPTY',
    'ORDER BY',
    'ASC',
    'DESC',
    'WHERE',
    'GROUP BY',
    'FACETED',
    'AS',
    'COUNT',
    'SUM',
    'AVG',
    'MIN',
    'MAX',
    'DISTINCT',
    'Entities',
    'Year',
    'Month',
    'Day',
];
const ODATA_WORDS = [
    'and',
    'or',
    'not',
    'eq',
    'ne',
    'gt',
    'ge',
    'lt',
    'le',
    'in',
    'add',
    'sub',
    'mul',
    'div',
    'mod',
    'asc',
    'desc',
    'any',
    'all',
    'contains',
    'startswith',
    'endswith',
    'length',
    'tolower',
    'toupper',
    'year',
    'month',
    'day',
    'now',
    'round',
];
const PATH = String.raw`[\p{L}\p{N}_./]+`;

CodeMirror.defineSimpleMode('tql', {
    start: [{ regex: /\S.*/, token: 'def', next: 'query' }],
    query: [
        { regex: /"(?:\\.|[^"\\])*"?|'(?:\\.|[^'\\])*'?/, token: 'string' },
        { regex: /\$\w+/, token: 'def' },
        { regex: /-?\d[\w.:-]*/, token: 'number' },
        { regex: /(?:true|false|null)\b/i, token: 'atom' },
        {
            regex: new RegExp(`(?:${[...TQL_WORDS, ...ODATA_WORDS].join('|').replaceAll(' ', '|')})\\b`, 'i'),
            token: 'keyword',
        },
        { regex: /[\w\u0080-\uffff][\w\u0080-\uffff']*/, token: 'property' },
        { regex: /[=<>~!*+-]/, token: 'operator' },
    ],
});

/**
 * @param {import('../http.js').Reply} reply
 * @param {ReturnType<typeof split>} parts
 */
function faultOf(reply, { head, options }) {
    const message = dig(reply.value, 'Message');
    if (typeof message !== 'string') {
        return refusal(reply);
    }
    const [, position, name] = /at position (\d+) of (\$?\w+)/.exec(message) ?? [];
    const option = options.findLast((each) => (name ? each.name === name : message.includes(each.name)));
    if (option && name) {
        return new Fault(message, option.from + offsetOf(option.text, Number(position)));
    }
    const span = reply.status === 404 ? head : option;
    return new Fault(message, span?.from, span && span.from + span.text.length);
}

/**
 * An aggregation's results, with each set of groups as a list of rows.
 * @param {Value} results
 * @returns {import('../json.js').Fields}
 */
function withGroupsAsRows(results) {
    /** @type {(name: string, groups: import('../json.js').Fields) => Group[]} */
    const rows = (name, groups) =>
        [...groups].map(([key, inner]) => {
            const values = withGroupsAsRows(inner);
            const heading = name.replace(/^GroupBy(?=.)/, '');
            return new Group([[values.has(heading) ? '(group)' : heading, key], ...values]);
        });
    return new Map(
        [...(results instanceof Map ? results : [])].map(([name, value]) => [
            name,
            value instanceof Map ? rows(name, value) : value,
        ]),
    );
}

/**
 * An $expand that puts in an export the names which the table on the screen has for its links.
 * @param {Table | undefined} table
 */
function expansionOfNames(table) {
    return namedLinks(table)
        .filter((link) => isWord(link.name) && link.target?.naming && isWord(link.target.naming.name))
        .map((link) => `${link.name}($select=${link.target?.naming?.name})`)
        .join();
}

/**
 * @param {import('../http.js').Service} service
 * @param {Table[]} tables
 * @param {string} text
 * @returns {import('./language.js').Query}
 */
export function prepare(service, tables, text) {
    const parts = split(text);
    const { head } = parts;
    const [collection, ...identity] = head.text.split('/');
    const segments = identity.length > 0 ? [collection, identity.join('/')] : [collection];
    if (segments.some((segment) => /^\.{0,2}$/.test(segment))) {
        throw new Fault('The first line must name a table, a table/identity, or search', head.from);
    }
    const path = [service.path, ...segments.map((segment) => encodeURIComponent(segment.toWellFormed()))].join('/');
    const table = collection === 'search' ? undefined : findNamed(tables, collection);
    const options = parts.options.filter((option) => option.text);
    const given = (/** @type {string} */ name) => options.find((option) => option.name === name)?.text;
    /** @type {(more: Record<string, string | undefined>) => import('../http.js').Call} */
    const callWith = (more) => ({
        path,
        parameters: [
            ...options.filter(({ name }) => !more[name]).map(({ name, text }) => [name, onOneLine(text)]),
            ...Object.entries(more),
        ].flatMap(([name, value]) => (name && value ? [[name, value]] : [])),
    });
    const isAggregation = /^(count|sum|avg|min|max|entities|faceted|group\s+by)\b(?!\s*([=<>~!.]|(not|in|is)\b))/i.test(
        given('tql') ?? '',
    );
    const isList = identity.length === 0 && !isAggregation;
    const isCounted = isList && !options.some(({ name }) => /count|cursor/i.test(name));
    const top = (/** @type {import('./language.js').Page} */ page) => given('$top') ?? String(pageSize(page, service));
    return {
        service,
        table,
        refiner: table && isList ? tqlRefiner(table, parts, service) : undefined,
        isLimited: Boolean(given('$top')),
        rowsIn: (page) => Math.min(Number(top(page)), service.maxRows || Infinity),
        count: isCounted && table && !given('$skip') ? callWith({ $top: '0' }) : undefined,
        exports(format) {
            const $top = isList ? (given('$top') ?? 'all') : undefined;
            const $expand = given('$expand') ?? (given('$select') ? '' : expansionOfNames(table));
            const best = isAggregation
                ? callWith({ $format: `${format};aggregation=table` })
                : $expand && callWith({ $format: `${format};headers=unique`, $top, $expand });
            return [...(best ? [best] : []), callWith({ $format: format, $top })];
        },
        call: (page) =>
            callWith(
                !isList
                    ? {}
                    : {
                          $top: top(page),
                          $skip: page.offset > 0 ? String(Number(given('$skip') ?? 0) + page.offset) : undefined,
                      },
            ),
        read(reply, page) {
            const { value } = reply;
            if (reply.status !== 200) {
                throw faultOf(reply, parts);
            }
            if (identity.length > 0 || !value) {
                return { data: value ?? reply.text, row: value instanceof Map ? value : undefined };
            }
            if (dig(value, 'Results')) {
                const data = withGroupsAsRows(dig(value, 'Results'));
                return { data, isGrouped: [...data.values()].some((rows) => dig(rows, 0) instanceof Group) };
            }
            const data = listOf(dig(value, 'Items'));
            const total = dig(value, 'Total');
            const isOneRow = data.length === 1 && /^Id = "(?:\\.|[^"\\])*"$/.test(given('tql') ?? '');
            return {
                data,
                row: isOneRow && data[0] instanceof Map ? data[0] : undefined,
                count: data.length,
                total: total ? Math.max(Number(total) - Number(given('$skip') ?? 0), 0) : undefined,
                isEstimate: dig(value, 'Estimated') === true,
                hasMore: total ? Boolean(dig(value, 'Next')) : data.length >= Math.max(Number(top(page)), 1),
            };
        },
    };
}

/**
 * The table whose fields a name at the end of `before` would be: `link IN {` and an expansion's `link(` lead
 * to another, and so does a lambda's variable.
 * @param {Table | undefined} table
 * @param {string} before an option's value, less its strings
 * @param {string[]} path the names that precede it
 */
function scopeAt(table, before, path) {
    const scopes = [table];
    /** @type {Map<string, Table | undefined>} */
    const variables = new Map();
    const walk = (/** @type {string[]} */ names) =>
        variables.has(names[0]) ? follow(variables.get(names[0]), names.slice(1)) : follow(scopes.at(-1), names);
    const brackets = new RegExp(
        String.raw`(${PATH})/(?:any|all)\(\s*(\w+)|(${PATH})(?:\s+(?:not\s+)?in\s*\{|\((?=\$))|[({]|([)}])`,
        'giu',
    );
    for (const [, ranged, variable, entered, closer] of before.matchAll(brackets)) {
        if (variable) {
            variables.set(variable, walk(ranged.split('/')));
        }
        void (closer ? scopes.pop() : scopes.push(entered ? walk(entered.split(/[./]/)) : scopes.at(-1)));
    }
    return walk(path);
}

/**
 * @param {Table[]} tables
 * @param {string} text up to the cursor
 * @returns {import('./language.js').Completion}
 */
function complete(tables, text) {
    const { head, options } = split(text);
    const word = /[\p{L}\p{N}_$]*$/u.exec(text.slice(-200))?.[0] ?? '';
    const from = text.length - word.length;
    if (!text.includes('\n', head.from)) {
        const names = wordChoices(
            tables.map(({ name }) => name),
            'table',
        );
        return { from, choices: head.text.includes('/') ? [] : [...names, { text: 'search', detail: 'all tables' }] };
    }
    if (word.startsWith('$')) {
        return { from, choices: wordChoices(OPTIONS, 'option') };
    }
    const option = options[options.length - 1];
    const before = withoutStrings(text.slice(option.from, from));
    const table =
        head.text === 'search'
            ? { name: '', title: '', members: tables.flatMap(({ members }) => members) }
            : findNamed(tables, head.text.split('/')[0]);
    const tested =
        option.name === 'tql' && new RegExp(String.raw`(${PATH})\s*!?=\s*$`, 'u').exec(before)?.[1].split('.');
    if (tested) {
        const column = findNamed(scopeAt(table, before, tested.slice(0, -1))?.members ?? [], tested.at(-1) ?? '');
        return {
            from,
            choices: wordChoices(
                (column?.labels ?? []).map((label) => literal(label)),
                'value',
            ),
        };
    }
    const path = new RegExp(`(${PATH})[./]$`, 'u').exec(before)?.[1].split(/[./]/) ?? [];
    const members = scopeAt(table, before, path)?.members;
    if (option.name === '$expand' && !/\$(filter|orderby|select)=[^;)]*$/.test(before)) {
        return { from, choices: memberChoices(members?.filter(({ target }) => target)) };
    }
    const keywords =
        path.length > 0 || option.name === '$select' ? [] : option.name === 'tql' ? TQL_WORDS : ODATA_WORDS;
    return { from, choices: [...memberChoices(members), ...wordChoices(keywords, 'keyword')] };
}

/** @param {Table[]} tables */
function examples(tables) {
    const subjects = chooseSubjects(tables);
    if (!subjects) {
        return [];
    }
    const {
        facts: { table, category, measure, time, label, parent },
        owner,
    } = subjects;
    const key = measure ?? time ?? label;
    const figures = `{ COUNT AS rows${measure ? `, AVG(${measure}) AS mean_${measure}` : ''} }`;
    const inner = owner.children?.target && subjectOf(owner.children.target);
    const innerKey = inner?.label ?? inner?.measure;
    return examplesOf({
        'Filter and sort': lines(
            table.name,
            key &&
                lines(
                    (category?.labels &&
                        `${category.name} != ${literal(category.labels[0])} AND ${key} IS NOT EMPTY`) ||
                        `${key} IS NOT EMPTY`,
                    `ORDER BY ${key} DESC`,
                ),
        ),
        Group: (category ?? parent) && lines(table.name, `GROUP BY ${(category ?? parent)?.name} ${figures}`),
        'By year': time && lines(table.name, `GROUP BY Year(${time}) ${figures}`),
        'Test a link':
            owner.children &&
            lines(owner.table.name, `${owner.children.name} IN { ${innerKey ? `${innerKey} IS NOT EMPTY ` : ''}}`),
        Expand:
            owner.children &&
            lines(owner.table.name, `$expand=${owner.children.name}($top=5${innerKey ? `;$orderby=${innerKey}` : ''})`),
        'OData filter':
            key &&
            lines(
                table.name,
                `$filter=${
                    [measure && `${measure} gt 0`, time && `year(${time}) ge 1970`].filter(Boolean).join(' and ') ||
                    `contains(${label},'a')`
                }`,
                `$orderby=${key} desc`,
                `$select=${[label, time, measure].filter(Boolean).join(',')}`,
            ),
        'Search every table': owner.label && lines('search', `${owner.label} ~ *a*`),
    });
}

/**
 * @param {import('../site.js').Site} site
 * @returns {import('./language.js').Language | undefined}
 */
export function tqlLanguage({ rest, collections }) {
    return (
        rest && {
            id: 'tql',
            label: 'TQL',
            mode: 'tql',
            guide: 'Click a header or a value below, and the query writes itself.',
            takesPageSize: true,
            tables: collections,
            examples: () => examples(collections),
            prepare: (text) => prepare(rest, collections, text),
            complete: (text, cursor) => complete(collections, text.slice(0, cursor)),
            start(table, member) {
                if (!member || member.target) {
                    return lines(table.name, member && `$expand=${member.name}${member.isPlural ? '($top=25)' : ''}`);
                }
                const name = isPlain(member) ? member.name : JSON.stringify(member.name);
                if (isPlain(member) && (member.labels || member.type === 'boolean')) {
                    return lines(table.name, `GROUP BY ${name} { COUNT }`);
                }
                const isOrdered = isNumber(member) || ['text', 'date', 'datetime', 'duration'].includes(member.type);
                return lines(table.name, `${name} IS NOT EMPTY`, isOrdered && `ORDER BY ${name}`);
            },
        }
    );
}
