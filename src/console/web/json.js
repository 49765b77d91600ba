// JSON as the server wrote it. JSON.parse would round long numbers, reorder keys that look like integers, hold
// up the page, and give nothing for an answer that was cut short.

/** A number, with all its digits. */
export class Numeral {
    /** @param {string} text */
    constructor(text) {
        this.text = text;
    }

    toString() {
        return this.text;
    }
}

/** @typedef {boolean | string | Numeral} Scalar */
/** @typedef {null | Scalar | List | Fields} Value */
/** @typedef {Array<Value>} List */
/** @typedef {Map<string, Value>} Fields */

/**
 * @typedef {object} Token
 * @property {'{' | '[' | 'close' | 'key' | 'scalar'} kind
 * @property {Value} value of a key or scalar
 * @property {number} from
 * @property {number} to
 */

export class JsonError extends Error {
    /** @param {number} offset */
    constructor(offset) {
        super('Not valid JSON');
        this.offset = offset;
    }
}

const SPACE = /[ \t\r\n]*/y;
const WORD = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
/** @type {Map<string, Value>} */
const KEYWORDS = new Map([
    ['true', true],
    ['false', false],
    ['null', null],
]);
const TOKENS_AT_A_TIME = 20000;
/** A json column may nest further than a stack allows. */
const DEEPEST_WRITTEN = 200;

/**
 * @param {string} text
 * @param {number} from
 */
function skipSpace(text, from) {
    SPACE.lastIndex = from;
    SPACE.test(text);
    return SPACE.lastIndex;
}

/**
 * @param {string} text
 * @param {number} from
 * @returns {Token}
 */
function scanScalar(text, from) {
    if (text[from] !== '"') {
        WORD.lastIndex = from;
        const word = WORD.exec(text)?.[0];
        if (!word) {
            throw new JsonError(from);
        }
        const keyword = KEYWORDS.get(word);
        return { kind: 'scalar', value: keyword === undefined ? new Numeral(word) : keyword, from, to: WORD.lastIndex };
    }
    let end = from + 1;
    while (end < text.length && text[end] !== '"') {
        end += text[end] === '\\' ? 2 : 1;
    }
    try {
        return { kind: 'scalar', value: JSON.parse(text.slice(from, end + 1)), from, to: end + 1 };
    } catch {
        throw new JsonError(from);
    }
}

/**
 * The tokens of a JSON text, up to the first that cannot continue it, for which it throws a JsonError.
 * @param {string} text
 * @returns {Generator<Token>}
 */
export function* scan(text) {
    /** @type {string[]} */
    const closers = [];
    let at = skipSpace(text, 0);
    let isFirst = true;
    const expect = (/** @type {string} */ mark) => {
        if (text[at] !== mark) {
            throw new JsonError(at);
        }
        at = skipSpace(text, at + 1);
    };
    do {
        /** @type {Token} */
        let token;
        if (closers.length > 0 && text[at] === closers.at(-1)) {
            closers.pop();
            token = { kind: 'close', value: null, from: at, to: at + 1 };
        } else {
            if (!isFirst) {
                expect(',');
            }
            if (closers.at(-1) === '}') {
                const key = scanScalar(text, at);
                if (typeof key.value !== 'string') {
                    throw new JsonError(at);
                }
                key.kind = 'key';
                yield key;
                at = skipSpace(text, key.to);
                expect(':');
            }
            const mark = text[at];
            token =
                mark === '{' || mark === '[' ? { kind: mark, value: null, from: at, to: at + 1 } : scanScalar(text, at);
        }
        isFirst = token.kind === '{' || token.kind === '[';
        if (isFirst) {
            closers.push(token.kind === '{' ? '}' : ']');
        }
        yield token;
        at = skipSpace(text, token.to);
    } while (closers.length > 0);
    if (at < text.length) {
        throw new JsonError(at);
    }
}

/** Let the page draw and answer its user. A timer would be slowed down in a hidden tab. */
function breathe() {
    const { port1, port2 } = new MessageChannel();
    return new Promise((resolve) => {
        port1.onmessage = () => resolve(port1.close());
        port2.postMessage(null);
    });
}

/**
 * @param {string} text
 * @param {boolean} isCut the text is only the start of a value: give what there is, less the unfinished row
 * @param {AbortSignal} [signal]
 * @returns {Promise<Value>}
 */
export async function parse(text, isCut, signal) {
    /** @type {List} */
    const top = [];
    /** @type {(List | Fields)[]} */
    const open = [top];
    let key = '';
    let count = 0;
    try {
        for (const token of scan(text)) {
            const parent = open[open.length - 1];
            if (token.kind === 'key') {
                key = String(token.value);
            } else if (token.kind === 'close') {
                open.pop();
            } else if (!isCut || token.to < text.length) {
                const value = token.kind === '{' ? new Map() : token.kind === '[' ? [] : token.value;
                void (parent instanceof Map ? parent.set(key, value) : parent.push(value));
                if (value instanceof Map || Array.isArray(value)) {
                    open.push(value);
                }
            }
            if (++count % TOKENS_AT_A_TIME === 0) {
                await breathe();
                signal?.throwIfAborted();
            }
        }
    } catch (error) {
        if (!isCut || !(error instanceof JsonError)) {
            throw error;
        }
        const rows = open.find((list) => Array.isArray(list) && list.length > 1);
        if (Array.isArray(rows) && rows !== open.at(-1)) {
            rows.pop();
        }
    }
    return top[0] ?? null;
}

/**
 * The value at a path of keys and indexes, or null.
 * @param {Value} value
 * @param {(string | number)[]} path
 * @returns {Value}
 */
export function dig(value, ...path) {
    for (const step of path) {
        const inner =
            value instanceof Map ? value.get(String(step)) : Array.isArray(value) ? value[Number(step)] : null;
        value = inner ?? null;
    }
    return value;
}

/**
 * @param {Value | undefined} value
 * @returns {value is List | Fields}
 */
export function isNested(value) {
    return value instanceof Map || Array.isArray(value);
}

/**
 * @param {Value} value
 * @returns {List} the value, if it is a list
 */
export function listOf(value) {
    return Array.isArray(value) ? value : [];
}

/**
 * JSON text, a piece at a time, so that the caller can stop.
 * @param {Value} value
 * @param {string} indent one step of it; with none, all is on one line
 * @returns {Generator<string>}
 */
export function* write(value, indent = '', depth = 0) {
    if (!(value instanceof Map) && !Array.isArray(value)) {
        yield typeof value === 'string' ? JSON.stringify(value) : String(value);
        return;
    }
    const [opener, closer] = value instanceof Map ? '{}' : '[]';
    const newLine = (/** @type {number} */ level) => indent && `\n${indent.repeat(level)}`;
    let before = opener;
    for (const [key, inner] of value.entries()) {
        yield before + newLine(depth + 1) + (value instanceof Map ? `${JSON.stringify(key)}:${indent && ' '}` : '');
        yield* depth < DEEPEST_WRITTEN ? write(inner, indent, depth + 1) : ['"…"'];
        before = ',';
    }
    yield before === opener ? opener + closer : newLine(depth) + closer;
}
