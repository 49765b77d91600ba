// Comprehensions: a Python generator expression, or these(...) around one.

import { Fault, refusal } from '../http.js';
import { dig, listOf } from '../json.js';
import { findNamed, follow } from '../site.js';
import { comprehensionRefiner } from './comprehension_refiner.js';
import { memberChoices, offsetOf, onOneLine, pageSize, wordChoices } from './language.js';
import { KEYWORDS, grammarOf, isAttribute, spell } from './python.js';
import { chooseSubjects, examplesOf, lines, subjectOf } from './subjects.js';

/** @typedef {import('../site.js').Table} Table */

const FUNCTIONS = [
    'these',
    'count',
    'len',
    'sum_',
    'min_',
    'max_',
    'avg',
    'any_',
    'all_',
    'dict',
    'round',
    'abs',
    'str',
    'id',
    'date',
    'datetime',
    'timedelta',
    'is_instance',
];
const TIME_ATTRIBUTES = ['year', 'month', 'day', 'hour', 'minute', 'second', 'date()', 'weekday()'];
const ATTRIBUTES = new Map([
    ['text', ['lower()', 'upper()', 'strip()', 'startswith', 'endswith', 'find', 'replace', 'split']],
    ['date', TIME_ATTRIBUTES],
    ['datetime', TIME_ATTRIBUTES],
    ['duration', ['days', 'total_seconds()']],
]);

/**
 * The parts, between its own commas, of the bracket that opens at `open`; and where it closes.
 * @param {string} grammar
 * @param {number} open
 */
function bracketAt(grammar, open) {
    const marks = [open];
    for (let at = open + 1, depth = 1; at < grammar.length && depth > 0; at++) {
        depth += Number('([{'.includes(grammar[at])) - Number(')]}'.includes(grammar[at]));
        if (depth === 0 || (depth === 1 && grammar[at] === ',')) {
            marks.push(at);
        }
    }
    return { parts: marks.slice(1).map((end, i) => [marks[i] + 1, end]), close: marks[marks.length - 1] };
}

/**
 * The text of each element of the selected tuple, if that is what the query selects.
 * @param {string} text
 */
function headingsOf(text) {
    const grammar = grammarOf(text);
    const opening = /^\s*(?:these)?[\s([]*/.exec(grammar)?.[0] ?? '';
    const tuple = [...opening.matchAll(/[([]/g)]
        .map(({ index }) => bracketAt(grammar, index))
        .find(({ close }) => /^\s*for\b/.test(grammar.slice(close + 1)));
    return tuple?.parts.map(([from, to]) => text.slice(from, to).trim().replace(/\s+/g, ' '));
}

/**
 * @param {import('../http.js').Service} service
 * @param {Table[]} tables
 * @param {string} text
 * @returns {import('./language.js').Query}
 */
function prepare(service, tables, text) {
    const grammar = grammarOf(text);
    const keywords = /^\s*these\s*\(/.test(grammar) ? bracketAt(grammar, grammar.indexOf('(')).parts : [];
    // A request's limit and offset would replace the query's own.
    const isLimited = keywords.some((part) => /^\s*(limit|offset|step|partition)\s*=/.test(grammar.slice(...part)));
    const refiner = comprehensionRefiner(tables, text);
    return {
        service,
        isLimited,
        refiner,
        table: refiner?.table.collection,
        rowsIn: (page) => pageSize(page, service),
        exports: ($format) => [
            { path: service.path, parameters: Object.entries({ q: onOneLine(text), $format }), mayPost: true },
        ],
        call(page) {
            /** @type {import('../http.js').Call['parameters']} */
            const parameters = [['q', onOneLine(text)]];
            if (!isLimited) {
                parameters.push(['limit', String(pageSize(page, service))]);
            }
            if (page.offset > 0) {
                parameters.push(['offset', String(page.offset)]);
            }
            return { path: service.path, parameters, mayPost: true };
        },
        read(reply, page) {
            const error = dig(reply.value, 'error');
            if (error) {
                const position = dig(error, 'position');
                throw new Fault(
                    `${dig(error, 'type')}: ${dig(error, 'message')}`,
                    position ? offsetOf(text, Number(position)) : undefined,
                );
            }
            if (reply.status !== 200) {
                throw refusal(reply);
            }
            const data = listOf(dig(reply.value, 'result'));
            const hasMore = !isLimited && data.length === pageSize(page, service);
            return { data, count: data.length, hasMore, headings: headingsOf(text) };
        },
    };
}

/**
 * @param {Table[]} tables
 * @param {string} text
 * @param {number} cursor
 * @returns {import('./language.js').Completion}
 */
function complete(tables, text, cursor) {
    const grammar = grammarOf(text);
    const path = (/[\p{L}\p{N}_.]*$/u.exec(grammar.slice(Math.max(cursor - 200, 0), cursor))?.[0] ?? '').split('.');
    const from = cursor - (path.pop()?.length ?? 0);
    // A variable may be used, even by another `for`, before the text that binds it.
    const sources = new Map(
        [...grammar.matchAll(/\bfor\s+([\p{L}\p{N}_]+)\s+in\s+([\p{L}\p{N}_.]+)/gu)].map(([, variable, source]) => [
            variable,
            source.split('.'),
        ]),
    );
    /** @type {(names: string[], depth?: number) => Table | undefined} */
    const resolve = ([first, ...links], depth = 0) => {
        const source = depth < sources.size && sources.get(first);
        return follow(source ? resolve(source, depth + 1) : findNamed(tables, first), links);
    };
    if (path.length > 0) {
        const members = resolve(path)
            ?.members.filter(isAttribute)
            .map((member) => ({ ...member, name: spell(member.name) }));
        const column =
            path.length > 1 ? findNamed(resolve(path.slice(0, -1))?.members ?? [], path[path.length - 1]) : null;
        return {
            from,
            choices: members ? memberChoices(members) : wordChoices(ATTRIBUTES.get(column?.type ?? '') ?? [], ''),
        };
    }
    const variables = wordChoices([...sources.keys()], 'variable');
    const entities = wordChoices(
        tables.map(({ name }) => spell(name)),
        'table',
    );
    return {
        from,
        choices: /\bin\s+$/.test(grammar.slice(0, from))
            ? [...entities, ...variables]
            : [...variables, ...wordChoices(FUNCTIONS, 'function'), ...entities, ...wordChoices(KEYWORDS, 'keyword')],
    };
}

/**
 * The `for` over a table, its variable, and a way to write that variable's attributes.
 * @param {Table} table
 * @param {string} [taken] a variable that is in use
 */
function loopOver(table, taken) {
    const initial = /^[a-z]/.exec(table.name)?.[0] ?? 'x';
    const row = initial === taken || initial === table.name ? 'row' : initial;
    return {
        row,
        loop: `for ${row} in ${spell(table.name)}`,
        of: (/** @type {string} */ name) => `${row}.${spell(name)}`,
    };
}

/** @param {Table[]} tables */
function examples(tables) {
    const subjects = chooseSubjects(tables);
    if (!subjects) {
        return [];
    }
    const {
        facts: { table, measure, time, label },
        owner,
    } = subjects;
    const [fact, own] = [loopOver(table), loopOver(owner.table)];
    const name = owner.label ? own.of(owner.label) : `id(${own.row})`;
    const children = owner.children && own.of(owner.children.name);
    const child = owner.children?.target && loopOver(owner.children.target, own.row);
    const childLabel = owner.children?.target && subjectOf(owner.children.target).label;
    const columns = [label, time, measure].flatMap((column) => (column ? [fact.of(column)] : []));
    return examplesOf({
        'Select and filter':
            measure && columns.length > 1
                ? lines(`(${columns.join(', ')})`, fact.loop, `if ${fact.of(measure)} > 0`)
                : `${fact.row} ${fact.loop}`,
        'Count and order':
            children &&
            lines(
                'these(',
                `    ((${name}, count(${children})) ${own.loop}),`,
                '    ordering=lambda name, n: (-n, +name),',
                '    limit=10)',
            ),
        Nest:
            child &&
            lines(
                `dict(name=${name},`,
                `     inside=[${childLabel ? child.of(childLabel) : child.row} for ${child.row} in ${children}])`,
                own.loop,
            ),
        Join:
            child &&
            lines(
                `(${name}, ${childLabel ? child.of(childLabel) : child.row})`,
                own.loop,
                `for ${child.row} in ${children}`,
            ),
        'Named values':
            owner.label && lines(`these((${name}.upper() ${own.loop} if part in ${name}),`, "      part='a')"),
    });
}

/**
 * @param {import('../site.js').Site} site
 * @returns {import('./language.js').Language | undefined}
 */
export function comprehensionLanguage({ comprehension, collections, types }) {
    // This handler describes nothing, so its tables are taken to be another's.
    const tables = collections.length > 0 ? collections : types.map((type) => ({ ...type, name: type.title }));
    return (
        comprehension && {
            id: 'comprehension',
            label: 'Comprehensions',
            mode: 'python',
            guide: 'A Python generator expression over tables; these(...) adds ordering and a limit.',
            takesPageSize: true,
            tables,
            examples: () => examples(tables),
            prepare: (text) => prepare(comprehension, tables, text),
            complete: (text, cursor) => complete(tables, text, cursor),
            start(table, member) {
                const { row, loop, of } = loopOver(table);
                if (!member) {
                    return `${row} ${loop}`;
                }
                return isAttribute(member) ? `(${of(member.name)}, ${row}) ${loop}` : undefined;
            },
        }
    );
}
