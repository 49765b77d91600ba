// A request as code to take away: a curl command, JavaScript or Python.

import { make, makeTabs } from './dom.js';
import { address, encode, encodeAll } from './http.js';
import { offerCopy, showDialog } from './popup.js';
import { highlight } from './source.js';

/** @typedef {import('./http.js').Call} Call */

/** @param {string} text */
function shellWord(text) {
    return text.includes("'") && !/["$`\\!]/.test(text) ? `"${text}"` : `'${text.replaceAll("'", "'\\''")}'`;
}

/**
 * curl is left to encode the values that need it, so that the query can be read and edited in the command.
 * A control character stays encoded, because a terminal would act on it.
 * @param {Call} call
 */
function asCurl(call) {
    const { url, body } = address(call);
    if (call.parameters.every(([, value]) => encode(value ?? '') === (value ?? '')) && !body) {
        return `curl -s ${shellWord(url)}`;
    }
    const fields = call.parameters.map(([name, value]) =>
        name && value && encode(value) !== value && !/\p{C}/u.test(value)
            ? `--data-urlencode ${shellWord(`${encode(name)}=${value}`)}`
            : `-d ${shellWord(encodeAll([[name, value]]).replace(/^@/, '%40'))}`,
    );
    return `curl ${body ? '-s' : '-sG'} ${shellWord(url.split('?')[0])} ${fields.join(' ')}`;
}

/**
 * A string that JavaScript and Python read alike, with nothing in it that a terminal would act on.
 * @param {string} text
 */
function quote(text) {
    return JSON.stringify(text).replace(
        /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
        (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
}

/**
 * @param {Call} call
 * @param {string} brackets those of a pair
 */
function partsOf(call, [open, close]) {
    const { url, body } = address(call);
    // A name with no value cannot be given as a pair.
    const isWhole = call.parameters.length === 0 || call.parameters.some(([, value]) => value === null);
    const pairs = call.parameters.map(([name, value]) => `    ${open}${quote(name)}, ${quote(value ?? '')}${close},`);
    return { url: isWhole ? url : url.split('?')[0], pairs: isWhole ? [] : pairs, isPosted: Boolean(body) };
}

/** @param {Call} call */
function asJavaScript(call) {
    const { url, pairs, isPosted } = partsOf(call, '[]');
    const target = isPosted
        ? `${quote(url)}, { method: "POST", body: query }`
        : pairs.length > 0
          ? `${quote(`${url}?`)} + query`
          : quote(url);
    return [
        ...(pairs.length > 0 ? ['const query = new URLSearchParams([', ...pairs, ']);'] : []),
        `const response = await fetch(${target});`,
        'if (!response.ok) throw new Error(await response.text());',
        'console.log(JSON.stringify(await response.json(), null, 2));',
    ].join('\n');
}

/** @param {Call} call */
function asPython(call) {
    const { url, pairs, isPosted } = partsOf(call, '()');
    const target = isPosted
        ? `${quote(url)}, query.encode()`
        : pairs.length > 0
          ? `${quote(`${url}?`)} + query`
          : quote(url);
    return [
        'import json, urllib.parse, urllib.request',
        '',
        ...(pairs.length > 0 ? ['query = urllib.parse.urlencode([', ...pairs, '])'] : []),
        `with urllib.request.urlopen(${target}) as response:`,
        '    print(json.dumps(json.load(response), indent=2))',
    ].join('\n');
}

const FORMS = [
    { id: 'curl', label: 'curl', mode: 'null', write: asCurl },
    { id: 'javascript', label: 'JavaScript', mode: 'javascript', write: asJavaScript },
    { id: 'python', label: 'Python', mode: 'python', write: asPython },
];
let lastForm = FORMS[0];

/** @param {Call} call */
export function showSnippets(call) {
    const tabs = make('div', { id: 'forms', className: 'tabs', role: 'radiogroup', ariaLabel: 'Form' });
    const code = make('pre', { id: 'snippet' });
    const show = (/** @type {string} */ id) => {
        lastForm = FORMS.find((form) => form.id === id) ?? lastForm;
        highlight(code, lastForm.write(call), lastForm.mode);
    };
    makeTabs(tabs, FORMS, show)(lastForm.id);
    show(lastForm.id);
    const button = offerCopy(make('button', { className: 'primary' }, 'Copy'), () => lastForm.write(call));
    showDialog(
        'This request as code',
        make('div', { className: 'spread' }, tabs, button),
        code,
        make('p', { className: 'type' }, 'It asks for the page on the screen. Add your own login if one is needed.'),
    );
}
