// Each state of the console, as axe-core judges it.

import { scenario } from './scenario.mjs';

/** @type {Record<string, import('playwright-core').BrowserContextOptions>} */
const SCREENS = {
    'in the light': { colorScheme: 'light' },
    'in the dark': { colorScheme: 'dark' },
    'on a phone': { viewport: { width: 360, height: 740 } },
};

for (const [screen, options] of Object.entries(SCREENS)) {
    scenario(
        `axe-core finds no fault ${screen}`,
        async (driver, page) => {
            const auditAndClose = async (/** @type {string} */ state) => {
                await driver.audit(state);
                await page.keyboard.press('Escape');
            };
            await driver.ask('TQL', 'protocol\nstudy IN [diet, heart]\nORDER BY title');
            if (options.viewport) {
                await driver.press('Facets');
            }
            await driver.audit('rows and facets');
            await (await driver.cell('title', 0)).click();
            await auditAndClose("a cell's menu");
            for (const name of ['Filter', 'Summarise', 'Export', 'Syntax', 'Code']) {
                await driver.press(name);
                await auditAndClose(name);
            }
            for (const view of ['Structure', 'JSON', 'SQL', 'Table']) {
                await driver.choose(view);
                await driver.audit(view);
            }
            await driver.follow('Diet and Growth');
            await driver.audit('a row');
            for (const [state, text] of Object.entries({
                bars: 'visit\nGROUP BY status { COUNT }',
                line: 'visit\nGROUP BY Year(started) { COUNT }',
                error: `visit${'\n'.repeat(20)}colour = red`,
            })) {
                await driver.ask('TQL', text);
                await driver.audit(state);
            }
            await driver.ask('TQL', 'paper');
            await (await driver.cell('details', 0)).locator('summary').click();
            await driver.write('visit\n ');
            await page.keyboard.press('Control+Space');
            await page.locator('.CodeMirror-hint-active').waitFor();
            await auditAndClose('a document, and the completions');
            if (options.viewport) {
                await driver.press('Tables');
            }
            for (const panel of ['History', 'Extensions']) {
                await driver.choose(panel);
                await driver.audit(panel);
            }
            await driver.press('@median');
            await page.locator('#dialog pre').first().waitFor();
        },
        options,
    );
}
