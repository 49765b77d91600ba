// One Chromium for a file of tests. test_console.py starts the servers, and names them in the environment.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';

import { Driver, launch } from './driver.mjs';

export const { CONSOLE = '', LOCKED_CONSOLE = '', AWKWARD_CONSOLE = '', ODD_CONSOLE = '' } = process.env;
export const LANGUAGES = ['Ports', 'MQL', 'TQL', 'Comprehensions'];
const { ONLY = '' } = process.env;

export const browser = await launch();
after(() => browser.close());

/**
 * A test with a browser profile of its own, in which the page must not complain, and which axe-core must find
 * clean at its end. $ONLY, a regular expression, selects by title.
 * @param {string} title
 * @param {(driver: Driver, page: import('playwright-core').Page) => Promise<void>} body
 * @param {import('playwright-core').BrowserContextOptions & {url?: string}} options
 */
export function scenario(title, body, { url = CONSOLE, ...options } = {}) {
    test(title, { skip: !title.match(ONLY) }, async (t) => {
        const context = await browser.newContext(options);
        t.after(() => context.close());
        const driver = new Driver(await context.newPage());
        if (url) {
            await driver.visit(url);
        }
        await body(driver, driver.page);
        await driver.audit(title);
        assert.deepEqual(driver.complaints, []);
    });
}
