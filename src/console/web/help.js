// The dialog with an extension's help. That is another's text, so none of it is ever read as HTML.

import { make, note } from './dom.js';
import { address, asFault, refusal, send } from './http.js';
import { showDialog } from './popup.js';

const LONGEST_HELP = 256 * 1024;

/**
 * A title, literal block or paragraph of reStructuredText.
 * @param {string} block
 */
function renderBlock(block) {
    const title = /^(.+)\n([=~^-])\2+$/.exec(block)?.[1];
    if (title) {
        return make('h3', {}, title);
    }
    if (/^(\s|[-*] )/.test(block)) {
        return make('pre', {}, block);
    }
    const pieces = block.replace(/::$/, ':').split('``');
    return make('p', {}, ...pieces.map((piece, i) => (i % 2 ? make('code', {}, piece) : piece)));
}

/** @param {import('./http.js').Reply} reply */
function renderHelp(reply) {
    if (reply.status !== 200) {
        throw refusal(reply);
    }
    const text = reply.text.replaceAll('\r', '').trimEnd();
    if (reply.type.startsWith('text/x-rst')) {
        return text.split(/\n{2,}/).map(renderBlock);
    }
    return [reply.type.startsWith('text/plain') ? make('pre', {}, text) : note('This help opens as a page.')];
}

/**
 * @param {string} path of the MQL service, which sandboxes the page that the dialog links to
 * @param {string} name
 */
export async function showHelp(path, name) {
    const body = make('div', {}, note('Loading…'));
    /** @type {import('./http.js').Call} */
    const call = { path, parameters: [['help', name]] };
    const page = make('a', { href: address(call).url, target: '_blank', rel: 'noopener' }, 'Open as a page');
    showDialog(name, body, make('p', {}, page));
    call.parameters.push(['format', 'rst']);
    try {
        body.replaceChildren(...renderHelp(await send(call, undefined, LONGEST_HELP)));
    } catch (error) {
        body.replaceChildren(make('p', { className: 'error' }, asFault(error).message));
    }
}
