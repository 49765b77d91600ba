// Sending requests to the public API.

import { parse } from './json.js';

/**
 * @typedef {object} Service a location that has one of the module's handlers
 * @property {string} handler
 * @property {string} path percent-encoded, with no final slash
 * @property {boolean} explain
 * @property {number} maxRows 0 for no limit
 */

/**
 * @typedef {object} Call
 * @property {string} path percent-encoded
 * @property {[string, string | null][]} parameters
 * @property {boolean} [mayPost] a form body may carry the parameters that are too long for a URL
 */

/**
 * @typedef {object} Reply
 * @property {number} status
 * @property {string} type
 * @property {string} text
 * @property {import('./json.js').Value} value null unless the type is JSON
 * @property {number} bytes
 * @property {boolean} isCut the rest was not read
 * @property {number} milliseconds
 */

/** httpd's LimitRequestLine is 8190 by default. */
const LONGEST_URL = 7000;

/** A failure to show to the user, perhaps with a place in the query's text. */
export class Fault extends Error {
    /**
     * @param {string} message
     * @param {number} [from] an offset in the text
     * @param {number} [to]
     */
    constructor(message, from, to) {
        super(message);
        this.from = from;
        this.to = to;
    }
}

/**
 * Percent-encode what a query string, a shell's single quotes or curl's globbing would misread.
 * @param {string} text
 */
export function encode(text) {
    return encodeURIComponent(text.toWellFormed())
        .replace(/%(24|2C|2F|3A|40)/g, decodeURIComponent)
        .replaceAll("'", '%27')
        .replaceAll('%20', '+');
}

/**
 * @param {Call['parameters']} parameters
 * @returns {string}
 */
export function encodeAll(parameters) {
    return parameters.map(([name, value]) => encode(name) + (value === null ? '' : `=${encode(value)}`)).join('&');
}

/**
 * @param {Call} call
 * @returns {{url: string, body?: string}}
 */
export function address({ path, parameters, mayPost }) {
    const at = (/** @type {string} */ query) => location.origin + (path || '/') + (query && `?${query}`);
    const url = at(encodeAll(parameters));
    if (!mayPost || url.length <= LONGEST_URL) {
        return { url };
    }
    // $explain is read only from the query string.
    return {
        url: at(encodeAll(parameters.filter(([name]) => name === '$explain'))),
        body: encodeAll(parameters.filter(([name]) => name !== '$explain')),
    };
}

/**
 * @param {Call} call
 * @param {AbortSignal} [signal]
 */
export function request(call, signal) {
    const { url, body } = address(call);
    const headers = {
        Accept: 'application/json',
        ...(body && { 'Content-Type': 'application/x-www-form-urlencoded' }),
    };
    return fetch(url, { method: body ? 'POST' : 'GET', headers, body, signal, cache: 'no-store' });
}

/**
 * Send a call and read its reply. Hanging up, by `signal` or after `mostBytes`, also cancels the query.
 * @param {Call} call
 * @param {AbortSignal} [signal]
 * @returns {Promise<Reply>}
 */
export async function send(call, signal, mostBytes = Infinity) {
    const start = performance.now();
    const response = await request(call, signal);
    const reader = response.body?.getReader();
    const decoder = new TextDecoder();
    let text = '';
    let bytes = 0;
    for (let chunk; bytes <= mostBytes && (chunk = (await reader?.read())?.value); bytes += chunk.length) {
        text += decoder.decode(chunk, { stream: true });
    }
    await reader?.cancel();
    const milliseconds = performance.now() - start;
    const type = response.headers.get('Content-Type') ?? '';
    const isCut = bytes > mostBytes;
    const value = type.startsWith('application/json') ? await parse(text, isCut, signal) : null;
    return { status: response.status, type, text, value, bytes, isCut, milliseconds };
}

/**
 * The words of a refusal, which may be one of httpd's own pages, or be in MQL's or REST's envelope.
 * @param {Pick<Reply, 'status' | 'type' | 'text'>} reply
 */
export function refusal({ status, type, text }) {
    const message = type.startsWith('application/json') && /"[Mm]essage":\s*("(?:\\.|[^"\\])*")/.exec(text)?.[1];
    const words = type.startsWith('text/html') ? /<title>(.*?)<\/title>/is.exec(text)?.[1] : text.trim().slice(0, 2000);
    return new Fault(message ? JSON.parse(message) : words || `The server answered with status ${status}`);
}

/**
 * A description, whose numbers need not be exact.
 * @param {string} path
 * @param {Call['parameters']} parameters
 * @returns {Promise<any>}
 */
export async function getJson(path, parameters = []) {
    const response = await request({ path, parameters });
    const [type, text] = [response.headers.get('Content-Type') ?? '', await response.text()];
    const value = type.startsWith('application/json') ? JSON.parse(text) : undefined;
    // MQL's errors may come with status 200.
    if (!response.ok || !value || value.messages) {
        throw new Fault(`${path}: ${refusal({ status: response.status, type, text }).message}`);
    }
    return value;
}

/**
 * What to tell the user about anything that was thrown.
 * @param {unknown} error
 */
export function asFault(error) {
    if (error instanceof Fault) {
        return error;
    }
    if (error instanceof DOMException && error.name === 'TimeoutError') {
        return new Fault('This took too long.');
    }
    const message = error instanceof Error ? error.message : String(error);
    return new Fault(`The server could not be reached, or its answer broke off (${message})`);
}
