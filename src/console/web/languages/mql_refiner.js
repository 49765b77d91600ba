// What clicks write in MQL: keys of the root clause.

import { SIGNS } from './language.js';

/** @typedef {{key: string, json: string}} Entry */

const OPERATOR = /(?:[<>]=?|[!|~]=)$/;

/**
 * The keys of the root clause of a list, with their values as they are written.
 * @param {string} text
 * @param {import('./mql.js').PlacedToken[]} tokens
 * @returns {Entry[]}
 */
function entriesOf(text, tokens) {
    const keys = tokens.filter(({ kind, path }) => kind === 'key' && path.length === 1);
    const end = tokens[tokens.length - 2].from;
    return keys.map(({ value, to }, i) => ({
        key: String(value),
        json: text.slice(to, keys[i + 1]?.from ?? end).replace(/^\s*:\s*|[\s,]*$/g, ''),
    }));
}

/** @param {Entry} entry */
function lineOf({ key, json }) {
    return `${JSON.stringify(key)}: ${json}`;
}

/**
 * @param {import('./language.js').Test} test
 * @returns {Entry | undefined}
 */
function entryOf({ member: { name, type }, inside, operator, values }) {
    const written = values.map((value) => (typeof value === 'string' ? JSON.stringify(value) : String(value)));
    if (inside || values.length === 0 || type === 'opaque' || type === 'extension') {
        return undefined;
    }
    if (type === 'boolean') {
        // A boolean takes no operator.
        const isWanted = operator === 'eq' ? values[0] : !values[0];
        return values.length === 1 ? { key: name, json: String(isWanted) } : undefined;
    }
    if (operator === 'contains') {
        const escaped = String(values[0])
            .trim()
            .replace(/[!-/:-@[-`{-~]/g, '\\$&');
        return { key: `${name}~=`, json: JSON.stringify(`*${escaped}*`) };
    }
    return operator === 'eq'
        ? { key: `${name}|=`, json: `[${written.join(', ')}]` }
        : { key: name + SIGNS.get(operator), json: written[0] };
}

/**
 * @param {import('../site.js').Table} type
 * @param {string} text
 * @param {import('./mql.js').PlacedToken[]} tokens
 * @returns {import('./language.js').Refiner}
 */
export function mqlRefiner(type, text, tokens) {
    const entries = entriesOf(text, tokens);
    const write = (/** @type {Entry[]} */ all) => `[{\n${all.map((entry) => `  ${lineOf(entry)}`).join(',\n')}\n}]`;
    // The columns are those that the query asks for, under the keys that it uses.
    const members = entries.flatMap(({ key }) => {
        const member = type.members.find(({ name }) => key === name || key === `${type.name}/${name}`);
        return member && !member.target && !/^(id|guid|type|limit|sort)$/.test(key) ? [{ ...member, name: key }] : [];
    });
    const isColumn = (/** @type {Entry} */ { key }) => members.some(({ name }) => name === key);
    const sort = /^"(-?)(.*)"$/.exec(entries.find(({ key }) => key === 'sort')?.json ?? '');
    return {
        table: { ...type, members },
        order: sort ? { name: sort[2], isDescending: sort[1] === '-' } : undefined,
        filters: entries
            .filter((entry) => OPERATOR.test(entry.key) || (isColumn(entry) && /^[^n[{]/.test(entry.json)))
            .map((entry) => ({
                text: lineOf(entry),
                without: write(
                    entries.flatMap((other) =>
                        other !== entry ? [other] : isColumn(entry) ? [{ ...entry, json: 'null' }] : [],
                    ),
                ),
            })),
        narrowed(tests) {
            let all = entries;
            for (const added of tests.map(entryOf)) {
                if (!added) {
                    return undefined;
                }
                const isTaken = all.some(({ key }) => key === added.key);
                if (isColumn(added)) {
                    // Only what is asked with null can be sorted by.
                    const others = all.filter(({ key }) => key !== 'sort' || sort?.[2] !== added.key);
                    all = others.map((entry) => (entry.key === added.key ? added : entry));
                } else {
                    // A prefix lets a clause have a key twice.
                    const prefixes = all.map((_, i) => `and${i + 2}:`);
                    const prefix = prefixes.find((each) => !all.some(({ key }) => key === each + added.key));
                    all = [...all, isTaken ? { ...added, key: prefix + added.key } : added];
                }
            }
            return write(all);
        },
        sorted({ member: { name }, isDescending }) {
            const added = { key: 'sort', json: JSON.stringify(isDescending ? `-${name}` : name) };
            const isAsked = entries.some(({ key, json }) => key === name && json === 'null');
            return isAsked ? write([...entries.filter(({ key }) => key !== 'sort'), added]) : undefined;
        },
    };
}
