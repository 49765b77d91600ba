// The small questions that fill a page in after its answer: counts, facets, and the names of linked rows.
// Each goes to the collections by itself, so that one which is refused or slow spoils nothing else.

import { refusal, send } from '../http.js';
import { dig, listOf, parse } from '../json.js';
import { prepare } from '../languages/tql.js';
import { addressOf, among, isWord, literal, pathOf } from '../languages/tql_text.js';

/** @typedef {import('../json.js').Value} Value */
/** @typedef {import('../site.js').Table} Table */
/** @typedef {import('../site.js').Member} Member */
/** @typedef {{name: string, identity: string, label: string}} Target a linked row: its address, and what to call it */

const PATIENCE = 15000;
/** Percent-encoding may make this nine times as long, and httpd reads 8,190 bytes of a request's line. */
const LONGEST_CONDITION = 800;

/** Tasks that are not finished. The page's root says whether there are any. */
let pending = 0;

/**
 * Count a task as pending until it ends.
 * @param {Promise<unknown>} task
 */
export async function track(task) {
    document.documentElement.classList.toggle('looking', ++pending > 0);
    await task.finally(() => document.documentElement.classList.toggle('looking', --pending > 0));
}

/** Runs tasks one at a time, so that they leave the browser's connections and the database to the user's query. */
export class Lookups {
    /** @type {Promise<unknown>} */
    #queue = Promise.resolve();
    #site;
    #signal;

    /**
     * @param {import('../site.js').Site} site
     * @param {AbortSignal} signal ends them all
     */
    constructor(site, signal) {
        this.#site = site;
        this.#signal = signal;
    }

    /**
     * @param {() => Promise<unknown>} task
     * @param {(error: unknown) => void} [onFailure]
     */
    later(task, onFailure) {
        this.#queue = this.#queue
            .then(() => this.#signal.aborted || task())
            .catch((error) => this.#signal.aborted || onFailure?.(error));
        track(this.#queue);
    }

    /** @param {import('../http.js').Call} call */
    async send(call) {
        const reply = await send(call, AbortSignal.any([this.#signal, AbortSignal.timeout(PATIENCE)]));
        if (reply.status !== 200) {
            throw Object.assign(refusal(reply), { cause: reply.status });
        }
        return reply;
    }

    /**
     * @param {string} text a query as the editor would have it
     * @param {number} size of its page
     */
    #ask(text, size) {
        const { rest, collections } = this.#site;
        const query = prepare(/** @type {import('../http.js').Service} */ (rest), collections, text);
        return this.send(query.call({ size, offset: 0, cursor: '' }));
    }

    /**
     * The first rows of a query, and how many it has.
     * @param {string} text
     * @param {number} size
     */
    async rows(text, size) {
        const { value } = await this.#ask(text, size);
        return {
            rows: listOf(dig(value, 'Items')),
            total: Number(dig(value, 'Total')),
            isEstimate: dig(value, 'Estimated') === true,
        };
    }

    /**
     * The same, but a table that the user's role may not read is marked, so that no click leads into it.
     * @param {Table} table
     * @param {string} text
     * @param {number} size
     */
    rowsOf(table, text, size) {
        return this.rows(text, size).catch((error) => {
            table.isRefused ||= error.cause === 403;
            throw error;
        });
    }

    /**
     * The groups of an aggregation. As rows, their keys keep their types, and null is no word.
     * @param {string} text
     */
    async groups(text) {
        const reply = await this.#ask(`${text}\n$format=ndjson;aggregation=table`, 0);
        return Promise.all((reply.text.match(/[^\n]+/g) ?? []).map((line) => parse(line, false)));
    }

    /**
     * The rows that a forward link leads to.
     * @param {Member} link
     * @param {Value[][]} keys each has a value for each of its columns
     * @returns {Promise<Map<string, Target>>} by keyOf
     */
    async targets(link, keys) {
        const [target, columns] = [/** @type {Table} */ (link.target), link.reverse?.columns ?? []];
        const names = [...columns, ...(target.naming ? [target.naming] : [])].map(({ name }) => name);
        const selection = names.every(isWord) ? `\n$select=${[...new Set(names)]}` : '';
        const paths = columns.map(({ name }) => pathOf([name]) ?? '');
        const conditionOf = (/** @type {Value[][]} */ some) =>
            paths.length === 1
                ? among(
                      paths[0],
                      some.map(([value]) => literal(value)),
                  )
                : some
                      .map((key) => key.map((value, i) => among(paths[i], [literal(value)])).join(' AND '))
                      .join(' OR ');
        const found = new Map();
        const left = [...keys];
        while (left.length > 0) {
            const batch = left.splice(0, 1);
            while (
                left.length > 0 &&
                batch.length !== this.#site.rest?.maxRows &&
                conditionOf([...batch, left[0]]).length < LONGEST_CONDITION
            ) {
                batch.push(...left.splice(0, 1));
            }
            const { rows } = await this.rowsOf(
                target,
                `${target.name}\n${conditionOf(batch)}${selection}\n$count=false`,
                batch.length,
            );
            for (const row of rows) {
                const address = addressOf(row);
                const key = keyOf(columns.map((column) => valueIn(row, column)));
                found.set(key, address && { ...address, label: labelOf(target, row) ?? address.identity });
            }
        }
        return found;
    }
}

/**
 * @param {Value} row
 * @param {Member} column
 */
export function valueIn(row, column) {
    return dig(row, column.key ?? column.name);
}

/** @param {Value[]} values */
export function keyOf(values) {
    return JSON.stringify(values.map(String));
}

/**
 * A row's name, if it has one.
 * @param {Table} table
 * @param {Value} row
 */
export function labelOf({ naming }, row) {
    return (naming && String(valueIn(row, naming) ?? '').trim()) || undefined;
}
