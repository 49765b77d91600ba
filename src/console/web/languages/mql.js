// MQL and Extended MQL: a query, or a whole envelope, in JSON.

import { Fault, refusal } from '../http.js';
import { JsonError, dig, scan } from '../json.js';
import { follow } from '../site.js';
import { memberChoices, wordChoices } from './language.js';
import { mqlRefiner } from './mql_refiner.js';
import { chooseSubjects, examplesOf, isPlain, subjectOf } from './subjects.js';

/** @typedef {import('../site.js').Table} Table */
/** @typedef {import('../json.js').Token & {path: string[]}} PlacedToken with the keys that lead to it */

const DIRECTIVES = ['limit', 'sort', 'optional', 'return', 'count', 'index', 'cursor', 'result-count'];
const COLUMNS_TO_START_WITH = 12;
const EVERY_ROW = 2 ** 31 - 1;

/**
 * The tokens of as much of the text as is JSON, and the offset at which that ends if it is not all.
 * @param {string} text
 */
function outline(text) {
    /** @type {PlacedToken[]} */
    const tokens = [];
    /** @type {(string | null)[]} */
    const keys = [];
    try {
        for (const token of scan(text)) {
            if (token.kind === 'key') {
                keys[keys.length - 1] = String(token.value);
            } else if (token.kind === 'close') {
                keys.pop();
            }
            tokens.push({ ...token, path: keys.filter((key) => key !== null) });
            if (token.kind === '{' || token.kind === '[') {
                keys.push(null);
            }
        }
    } catch (error) {
        if (!(error instanceof JsonError)) {
            throw error;
        }
        return { tokens, stop: error.offset };
    }
    return { tokens };
}

/**
 * The text on one line, which makes a shorter URL.
 * @param {string} text
 */
function compact(text) {
    return text.replace(/("(?:\\.|[^"\\])*")|\s+/g, '$1');
}

/**
 * @param {import('../http.js').Service} service
 * @param {Table[]} types
 * @param {string} text
 * @returns {import('./language.js').Query}
 */
function prepare(service, types, text) {
    const { tokens, stop } = outline(text);
    if (stop !== undefined) {
        throw new Fault('The query is not valid JSON', stop);
    }
    const keyAt = (/** @type {string} */ path) =>
        tokens.findLast((token) => token.kind === 'key' && token.path.join('.') === path);
    const isEnvelope = tokens[0].kind === '{' && Boolean(keyAt('query'));
    const root = isEnvelope ? 'query.' : '';
    const isList = tokens.find(({ kind, path }) => kind !== 'key' && path.join() === root.slice(0, -1))?.kind === '[';
    const isPaged = isList && !(isEnvelope && keyAt('cursor')) && !keyAt(`${root}return`);
    const isLimited = Boolean(keyAt(`${root}limit`));
    const typeKey = keyAt(`${root}type`);
    const type = types.find(({ name }) => typeKey && name === tokens[tokens.indexOf(typeKey) + 1].value);
    const opener = tokens.find(({ kind, path }) => kind === '{' && path.join() === root.slice(0, -1));
    return {
        service,
        isLimited,
        table: type?.collection,
        refiner: type && isPaged && !isEnvelope ? mqlRefiner(type, text, tokens) : undefined,
        exports(format, isWhole) {
            const query =
                isWhole || isLimited || !opener
                    ? text
                    : `${text.slice(0, opener.to)}"limit": ${EVERY_ROW},${text.slice(opener.to)}`;
            // An extended query's result has no types, so that is the second choice.
            return ['0', '1'].map((extended) => ({
                path: service.path,
                parameters: Object.entries({ query: compact(query), extended, escape: 'false', $format: format }),
                mayPost: true,
            }));
        },
        call(page) {
            /** @type {import('../http.js').Call['parameters']} */
            const parameters = [
                ['query', compact(text)],
                ['extended', '1'],
                ['escape', 'false'],
            ];
            if (isPaged) {
                parameters.push(['cursor', page.cursor]);
            }
            return { path: service.path, parameters, mayPost: true };
        },
        read(reply) {
            const message = dig(reply.value, 'messages', 0);
            if (message) {
                const key = keyAt(root + dig(message, 'path'));
                throw new Fault(String(dig(message, 'message')), key?.from, key?.to);
            }
            if (reply.status !== 200) {
                throw refusal(reply);
            }
            const [data, cursor] = [dig(reply.value, 'result'), dig(reply.value, 'cursor')];
            return {
                data,
                count: Array.isArray(data) ? data.length : undefined,
                ...(isPaged && typeof cursor === 'string' && { cursor, hasMore: true }),
            };
        },
    };
}

/**
 * @param {Table[]} types
 * @param {string[]} extensions
 * @param {string} text
 * @param {number} cursor
 * @returns {import('./language.js').Completion}
 */
function complete(types, extensions, text, cursor) {
    const { tokens, stop = cursor } = outline(text.slice(0, cursor));
    const last = tokens.at(-1);
    if (!last || text[stop] !== '"' || stop >= cursor) {
        return { from: cursor, choices: [] };
    }
    const isValue = last.kind === 'key';
    if (isValue && /(^|:)type$/.test(String(last.value))) {
        return {
            from: stop + 1,
            choices: wordChoices(
                types.map(({ name }) => name),
                'type',
            ),
        };
    }
    const keys = last.kind === '{' ? last.path : last.path.slice(0, -1);
    const links = keys.slice(keys[0] === 'query' ? 1 : 0).map((key) => key.replace(/^.*[:/]/, ''));
    const type = /"(?:type|id)"\s*:\s*"(\/[^/"]+\/[^/"]+)/.exec(text)?.[1];
    const members = memberChoices(
        follow(
            types.find(({ name }) => name === type),
            links,
        )?.members,
    );
    const from = stop + 1 + (/^(\w+:|-)?/.exec(text.slice(stop + 1, cursor))?.[0].length ?? 0);
    if (isValue) {
        return { from, choices: last.value === 'sort' ? members : [] };
    }
    return {
        from,
        choices: [
            ...members,
            ...wordChoices(['id', 'name', 'type', 'guid'], 'any object'),
            ...wordChoices(DIRECTIVES, 'directive'),
            ...wordChoices(extensions, 'extension'),
        ],
    };
}

/**
 * A query as one would type it: a key of the root on each line, and what is inside it on that line.
 * @param {Table} table
 * @param {Record<string, unknown>} keys less those whose name or value is undefined
 */
function clause(table, keys) {
    const inline = (/** @type {unknown} */ value) =>
        compact(JSON.stringify(value)).replace(
            /("(?:\\.|[^"\\])*")|([:,])/g,
            (_, string, mark) => string ?? `${mark} `,
        );
    const members = Object.entries({ type: table.name, ...keys }).filter(([, value]) => value !== undefined);
    return `[{\n${members.map(([key, value]) => `  ${inline(key)}: ${inline(value)}`).join(',\n')}\n}]`;
}

/**
 * Keys that ask for those of the properties that exist.
 * @param {(string | undefined)[]} names
 */
function asking(...names) {
    return Object.fromEntries(names.flatMap((name) => (name ? [[name, null]] : [])));
}

/** @param {Table[]} types */
function examples(types) {
    const subjects = chooseSubjects(types);
    if (!subjects) {
        return [];
    }
    const {
        facts: { table, measure, time, label, parent },
        owner,
    } = subjects;
    const { children } = owner;
    const inner = children?.target && subjectOf(children.target);
    const named = asking(owner.label ?? 'id');
    return examplesOf({
        'Fill in the blanks': clause(owner.table, {
            ...asking('id', owner.label, owner.time, owner.measure),
            ...(children && { [children.name]: [{ ...asking('id', inner?.label), optional: true, limit: 5 }] }),
        }),
        'Compare and sort':
            measure &&
            clause(table, {
                ...asking(label, time, parent?.name, measure),
                [`${measure}>`]: 0,
                sort: `-${measure}`,
                limit: 10,
            }),
        'Match words':
            owner.label && clause(owner.table, { ...asking('id', owner.label), [`${owner.label}~=`]: '*a*' }),
        Count:
            children &&
            clause(owner.table, {
                ...named,
                [children.name]: { return: 'count', optional: true },
                sort: `-${children.name}.count`,
            }),
        'Rows with no link':
            children && clause(owner.table, { ...named, [children.name]: [{ id: null, optional: 'forbidden' }] }),
        'Reduce (extended)':
            measure &&
            clause(table, {
                ...asking(measure),
                [`${measure}>`]: 0,
                sort: `-${measure}`,
                limit: 10,
                return: ['min', 'median', 'max'].map((name) => `@${name}:${measure}`).join(),
            }),
    });
}

/**
 * @param {import('../site.js').Site} site
 * @returns {import('./language.js').Language | undefined}
 */
export function mqlLanguage({ mql, types, extensions, loadTypes, loadExtensions }) {
    return (
        mql && {
            id: 'mql',
            label: 'MQL',
            mode: 'application/json',
            guide: 'JSON shaped like its answer: values constrain, and null, [] and {} are filled in.',
            takesPageSize: false,
            load: () => Promise.all([loadTypes(), loadExtensions()]),
            tables: types,
            examples: () => examples(types),
            prepare: (text) => prepare(mql, types, text),
            complete: (text, cursor) =>
                complete(
                    types,
                    extensions.filter((name) => name.startsWith('@')),
                    text,
                    cursor,
                ),
            start(table, member) {
                const key = (/** @type {import('../site.js').Member} */ each) =>
                    isPlain(each) ? each.name : `${table.name}/${each.name}`;
                if (member) {
                    const wanted = member.target ? [{ id: null, name: null, optional: true }] : null;
                    return clause(table, { id: null, [key(member)]: wanted });
                }
                const columns = table.members.filter(({ type }) => type !== 'link' && type !== 'extension');
                return clause(table, asking('id', ...columns.slice(0, COLUMNS_TO_START_WITH).map(key)));
            },
        }
    );
}
