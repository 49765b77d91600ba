// Writing queries in the console, and reading their answers.

import assert from 'node:assert/strict';
import { execFileSync, execSync } from 'node:child_process';

import { Driver } from './driver.mjs';
import { AWKWARD_CONSOLE, CONSOLE, LANGUAGES, LOCKED_CONSOLE, browser, scenario } from './scenario.mjs';

const SCRIPT = '<script>window.hacked = true</script>';
const VISITS = {
    Ports: '/port/visit\nvisit.visit_id:le=130',
    MQL: '[{"type": "/public/visit", "visit_id": null, "visit_id<=": 130}]',
    TQL: 'visit\nvisit_id <= 130',
    Comprehensions: 'v for v in visit if v.visit_id <= 130',
};

/**
 * What the request's JavaScript and Python print.
 * @param {Driver} driver
 */
async function runSnippets(driver) {
    return [
        execFileSync('node', ['--input-type=module'], { input: await driver.snippet('JavaScript') }),
        execFileSync(process.env.PYTHON ?? 'python3', { input: await driver.snippet('Python') }),
    ].map((output) => JSON.parse(String(output)));
}

scenario('each language answers, explains itself, and gives a curl command that works', async (driver) => {
    for (const [language, text] of Object.entries({
        Ports: '/port/study\nstudy.title:contains=Sleep and',
        MQL: '[{"type": "/public/study", "title": null, "title~=": "sleep"}]',
        TQL: "study\ntitle ~ sleep\n$filter=code ne 'it''s'",
        Comprehensions: "s for s in study if 'Sleep' in s.title",
    })) {
        await driver.ask(language, text);
        await driver.choose('Table');
        assert.deepEqual(await driver.column('title'), ['Sleep and Attention']);
        assert.match(await driver.textOf('#status'), /^1 row · [\d.]+ m?s · /);
        assert.match(execSync(await driver.snippet(), { encoding: 'utf8' }), /"Sleep and Attention"/);
        await driver.choose('JSON');
        assert.match(await driver.textOf('#output'), /"title": "Sleep and Attention"/);
        await driver.choose('SQL');
        assert.match(await driver.textOf('.sql'), /"study"/);
        assert.match(await driver.textOf('.plan'), /Scan .*on study/);
        await driver.press('Run it, and show the measured plan');
        assert.match(await driver.textOf('.plan'), /actual time/);
    }
});

for (const [name, url] of [
    ['the registry', CONSOLE],
    ['awkward tables', AWKWARD_CONSOLE],
]) {
    scenario(
        `every example runs on ${name}`,
        async (driver, page) => {
            for (const language of LANGUAGES) {
                await driver.choose(language);
                const titles = await page.locator('#examples button').allTextContents();
                assert.ok(titles.length >= 2, language);
                for (const title of titles) {
                    await driver.press(title);
                    assert.equal(await driver.textOf('.error'), '', await driver.query());
                }
            }
        },
        { url },
    );
}

scenario(
    'a click on any table, column or link writes a query that runs',
    async (driver, page) => {
        for (const language of LANGUAGES) {
            await driver.choose(language);
            const entries = await page.locator('h2:text("Tables") + ul .entry').all();
            assert.ok(entries.length >= 2, language);
            for (const entry of entries) {
                await entry.locator('.name').click();
                await entry.locator('.member').first().waitFor();
                for (const button of await entry.locator('button').all()) {
                    await driver.choose(language);
                    await button.dispatchEvent('click');
                    await driver.settle();
                    assert.equal(await driver.textOf('.error'), '', await driver.query());
                    assert.match(await driver.textOf('#status'), / m?s · /);
                }
            }
        }
    },
    { url: AWKWARD_CONSOLE },
);

scenario('the schema browser shows types and links, and filters', async (driver, page) => {
    await page.locator('#filter').fill('birthdate');
    await driver.press('identity');
    assert.equal(await driver.textOf('.name'), 'identity');
    assert.equal(await driver.query(), 'identity');
    await page.getByRole('button', { name: 'birthdate date' }).waitFor();
    await driver.press('individual → individual');
    assert.equal(await driver.query(), 'identity\n$expand=individual');
});

scenario('a click on a port asks it, and shows its arms', async (driver, page) => {
    await driver.choose('MQL');
    await driver.press('summary');
    assert.equal(await driver.query(), '/port/summary');
    await page.locator('.entry .member').first().waitFor();
});

scenario('an error is marked where it is', async (driver) => {
    for (const [language, text, marked, place] of [
        ['Ports', '/port/visit\nvisit:top=1\nvisit.colour=red', 'colour', 'line 3, column 7'],
        ['Ports', '/port/visit?visit.score:gt=high', 'high', 'line 1, column 28'],
        ['Ports', '/port/none', '/port/none', 'line 1, column 1'],
        ['Ports', '\n/elsewhere/visit', '/elsewhere/visit', 'line 2, column 1'],
        ['MQL', '[{"type": "/public/study",\n "protocol": [{"colour": null}]}]', '"colour"', 'line 2, column 16'],
        ['MQL', '[{"type": None}]', 'None', 'line 1, column 11'],
        ['TQL', 'visit\nnote = "😀" AND colour = red', 'colour', 'line 2, column 17'],
        ['TQL', 'visit\nscore > 1\n$filter=score gt', '\u00a0', 'line 3, column 17'],
        ['TQL', 'nothing', 'nothing', 'line 1, column 1'],
        ['Comprehensions', 'v for v in visit\nif v.colour', 'colour', 'line 2, column 6'],
    ]) {
        await driver.ask(language, text);
        assert.equal(await driver.textOf('.error strong'), `Error at ${place}`);
        assert.equal((await driver.textOf('.fault')).replaceAll('\n', ''), marked);
    }
});

scenario('a port that is wrongly defined is listed with its error', async (driver) => {
    assert.match(await driver.textOf('.broken'), /^brokenGot unknown entity: no_such_table\n/);
    await driver.press('broken');
    assert.equal(await driver.query(), '/port/broken');
    assert.match(await driver.textOf('.error'), /no_such_table/);
});

scenario('the curl command is one line, and it, the JavaScript and the Python carry any text', async (driver) => {
    for (const [expression, value] of [
        [String.raw`"it's"`, "it's"],
        [`'$HOME \`id\` & 100% + @é!' + "'"`, "$HOME `id` & 100% + @é!'"],
        ["'a' # a comment\n + 'b'", 'ab'],
        ["'a'\n + '\u001b'", 'a\u001b'],
    ]) {
        await driver.ask('Comprehensions', `(${expression}) for s in study if s.closed`);
        const command = await driver.snippet();
        assert.doesNotMatch(command, /\p{Cc}/u);
        assert.deepEqual(JSON.parse(execSync(command, { encoding: 'utf8' })).result, [value]);
        for (const answer of await runSnippets(driver)) {
            assert.deepEqual(answer.result, [value]);
        }
    }
    await driver.ask('Ports', '/port/visit\nvisit.score:null\nvisit:top=1');
    for (const answer of await runSnippets(driver)) {
        assert.deepEqual([answer.visit.length, answer.visit[0].score], [1, null]);
    }
    await driver.ask('TQL', 'visit\nscore > 5\nORDER BY score');
    assert.match(await driver.snippet(), / 'tql=score > 5 ORDER BY score' /);
});

scenario('names are completed', async (driver, page) => {
    for (const [language, before, typed, completed] of [
        ['Ports', '/port/', 'su', 'summary'],
        ['Ports', '/port/individual\nindividual.identity.', 'sur', 'surname'],
        ['Ports', '/port/individual\nindividual:', 'b', 'born'],
        ['Ports', '/port/visit\nvisit.status=', 'mi', 'missed'],
        ['MQL', '[{"type": "', 'prot', '/public/protocol'],
        ['MQL', '[{"type": "/public/study", "protocol": [{"', 'par', 'participation'],
        ['TQL', '', 'part', 'participation'],
        ['TQL', 'visit\nparticipation.individual.', 'se', 'sex'],
        ['TQL', 'study\nprotocol IN { participation IN { } AND ', 'par', 'participation'],
        ['TQL', 'visit\nstatus = ', 'can', 'cancelled'],
        ['TQL', 'study\n$filter=protocol/any(p: p/', 'stu', 'study_id'],
        ['TQL', 'study\n$expand=protocol($expand=', 'stu', 'study'],
        ['Comprehensions', 's for s in ', 'stu', 'study'],
        ['Comprehensions', 'p for s in study for p in s.protocol if p.', 'part', 'participation'],
    ]) {
        await driver.choose(language);
        await driver.write(before || ' ');
        await page.keyboard.type(typed);
        await page.locator('.CodeMirror-hint-active', { hasText: completed }).waitFor();
        await page.keyboard.press('Enter');
        assert.equal((await driver.query()).trim(), before + completed);
    }
});

scenario('Enter takes a completion though no frame has been drawn since the last letter', async (driver, page) => {
    await driver.write('visit\n');
    await page.evaluate(() => (window.requestAnimationFrame = () => 0));
    await page.keyboard.type('sta');
    await page.keyboard.press('Enter');
    assert.equal(await driver.query(), 'visit\nstatus');
    await driver.visit(CONSOLE);
});

scenario('each example on a syntax card runs, and the card fits the screen', async (driver, page) => {
    /** @type {Record<string, {frame: string[], examples: object}>} */
    const cards = await page.evaluate("import('./cards.js').then(({ CARDS }) => CARDS)");
    for (const [i, id] of ['port', 'mql', 'tql', 'comprehension'].entries()) {
        const examples = Object.keys(cards[id].examples);
        await driver.choose(LANGUAGES[i]);
        await driver.press('Syntax');
        assert.deepEqual(await page.locator('.card dt').allTextContents(), examples);
        assert.ok(await page.locator('#dialog').evaluate((dialog) => dialog.scrollHeight <= dialog.clientHeight));
        await driver.press('Close');
        for (const example of examples) {
            await driver.ask(LANGUAGES[i], cards[id].frame.join(example));
            assert.equal(await driver.textOf('.error'), '', example);
        }
    }
});

scenario('pages follow each other, and the CSV has them all', async (driver) => {
    for (const [language, text] of Object.entries(VISITS)) {
        const size = language === 'MQL' ? 100 : 25;
        await driver.ask(language, text);
        const seen = await driver.column('visit_id');
        await driver.press('Next page');
        assert.match(await driver.textOf('#status'), new RegExp(`^Rows ${size + 1}–`));
        await driver.press('Previous page');
        assert.deepEqual(await driver.column('visit_id'), seen);
        while (await driver.page.getByRole('button', { name: 'Next page' }).isEnabled()) {
            await driver.press('Next page');
            seen.push(...(await driver.column('visit_id')));
        }
        assert.deepEqual(
            seen.map(Number),
            Array.from({ length: 130 }, (_, i) => i + 1),
        );
        assert.equal((await driver.download()).length, 131);
    }
});

scenario('a nested list folds', async (driver, page) => {
    await driver.ask('Ports', '/port/study\nstudy=sleep');
    assert.deepEqual(await driver.column('protocol'), ['2 rows ']);
    await page.getByText('2 rows', { exact: true }).click();
    await page.getByText('Overnight Laboratory').waitFor();
    await driver.press('Fold');
    await page.getByText('Overnight Laboratory').waitFor({ state: 'hidden' });
});

scenario('an aggregation is charted, by value or in its own order', async (driver, page) => {
    await driver.ask('TQL', 'protocol\nGROUP BY 0 - study_id { COUNT, MAX(id) AS last }');
    assert.deepEqual(await page.locator('.chart li').allTextContents(), ['-23', '-42', '-12', '-31']);
    await page.getByRole('combobox', { name: 'Order' }).selectOption('as in the answer');
    assert.deepEqual(await page.locator('.chart li').allTextContents(), ['-42', '-31', '-23', '-12']);
    const widths = await page.locator('.bar').evaluateAll((bars) => bars.map((bar) => parseInt(bar.style.width)));
    assert.deepEqual(widths, [66, 33, 100, 66]);
    await page.getByRole('combobox', { name: 'Show' }).selectOption({ index: 1 });
    assert.equal(await driver.textOf('.chart .number'), '8\n6\n5\n2');
    await driver.ask('Comprehensions', '(s.code, count(s.protocol)) for s in study if s.closed');
    assert.deepEqual(await driver.column('count(s.protocol)'), ['1']);
    await driver.choose('Chart');
    assert.equal(await driver.textOf('.chart li'), 'memory1');
});

scenario('a URL restores the query, and so do Back and the history', async (driver, page) => {
    const text = "s.title + ' & 100% #é' for s in study if s.closed";
    await driver.ask('Comprehensions', text);
    const other = new Driver(await browser.newPage());
    await other.visit(page.url());
    assert.equal(await other.query(), text);
    assert.deepEqual(await other.column('value'), ['Memory in Later Life & 100% #é']);
    await other.page.close();

    await driver.ask('TQL', 'protocol');
    await page.goBack();
    await page.getByRole('cell', { name: 'Later Life' }).waitFor();
    await page.reload();
    await driver.choose('History');
    await page.locator('.past', { hasText: 'protocol' }).click();
    assert.equal(await driver.query(), 'protocol');
    await driver.press('Clear history');
    assert.equal(await driver.textOf('.past'), '');
});

scenario('a link keeps its page', async (driver, page) => {
    for (const [language, text] of Object.entries(VISITS)) {
        await driver.ask(language, text);
        if (language !== 'MQL') {
            await page.getByRole('combobox', { name: 'Rows in a page' }).selectOption('100');
            await driver.settle();
        }
        await driver.press('Next page');
        const other = new Driver(await browser.newPage());
        await other.visit(page.url());
        assert.match(await other.textOf('#status'), /^Rows 101–130/, language);
        assert.equal((await other.column('visit_id'))[0], '101');
        await other.press('Previous page');
        assert.match(await other.textOf('#status'), /^Rows 1–100/, language);
        await other.page.close();
    }
});

scenario('Back restores a draft that a click replaced, and so does a reload', async (driver, page) => {
    const draft = 'study\nbudget > 1 AND (';
    await driver.ask('TQL', 'study');
    await driver.write(draft);
    await driver.press('protocol');
    assert.equal(await driver.query(), 'protocol');
    await page.goBack();
    await page.getByRole('cell', { name: 'Twin Registry Pilot' }).waitFor();
    assert.equal(await driver.query(), draft);
    await driver.choose('MQL');
    await driver.choose('TQL');
    await page.reload();
    await page.getByRole('cell', { name: 'Twin Registry Pilot' }).waitFor();
    assert.equal(await driver.query(), draft);
});

scenario('markup stays text, and numbers keep their digits', async (driver, page) => {
    for (const language of LANGUAGES) {
        await driver.choose(language);
        await page
            .locator('.name', { hasText: /remarks/i })
            .first()
            .click();
        await driver.settle();
        for (const view of ['JSON', 'Table']) {
            await driver.choose(view);
            for (const value of [SCRIPT, '9007199254740993', '1.50']) {
                assert.ok((await driver.textOf('#output')).includes(value), `${language} ${view} ${value}`);
            }
        }
        assert.ok((await driver.download())[1].includes(`${SCRIPT},1.50,'=1+2`), language);
    }
    await driver.ask('TQL', `study\n"${SCRIPT}" = 1`);
    assert.equal(await page.locator('body script, body b, main img, aside img').count(), 0);
    assert.equal(await page.evaluate('window.hacked'), undefined);
});

scenario('a huge answer is cut, and only its start is drawn', async (driver, page) => {
    await driver.ask('TQL', 'endless\n$top=200000');
    assert.ok(await page.getByText('only the start of a very large answer').isVisible());
    assert.equal((await driver.column('n')).length, 100);
    await page.locator('#output').getByRole('button', { name: 'Show more' }).click();
    assert.equal((await driver.column('n')).at(-1), '200');
    await driver.choose('JSON');
    assert.ok((await page.locator('#output *').count()) < 2000);
    assert.equal((await driver.download()).length, 200001);
});

scenario('cancelling stops the query in the database', async (driver, page) => {
    const waitForNaps = async (/** @type {number} */ count) => {
        for (
            let tries = 0;
            (await (await fetch(new URL('/api/napping', CONSOLE))).json()).Items[0].queries !== count;
        ) {
            assert.ok(++tries < 400, `there are never ${count} naps`);
            await page.waitForTimeout(50);
        }
    };
    await driver.write('slow');
    await page.keyboard.press('Control+Enter');
    await waitForNaps(1);
    await driver.press('Cancel');
    assert.equal(await driver.textOf('#status'), 'Cancelled');
    await waitForNaps(0);
});

scenario('a long query is posted', async (driver) => {
    await driver.ask('Comprehensions', `s.code for s in study if s.title != '${'é'.repeat(2000)}' and s.closed`);
    assert.deepEqual(await driver.column('value'), ['memory']);
    assert.match(execSync(await driver.snippet(), { encoding: 'utf8' }), /memory/);
    for (const answer of await runSnippets(driver)) {
        assert.deepEqual(answer.result, ['memory']);
    }
    await driver.choose('SQL');
    assert.match(await driver.textOf('.plan'), /Scan/);
});

scenario('the gallery shows the help of an extension', async (driver, page) => {
    await driver.choose('Extensions');
    await driver.press('@median');
    await page.locator('#dialog pre', { hasText: 'median:' }).first().waitFor();
    await page.keyboard.press('Escape');
    await page.getByRole('dialog').waitFor({ state: 'hidden' });
});

scenario('the keyboard reaches everything, and leaves the editor', async (driver, page) => {
    await page.keyboard.press('Tab');
    await page.keyboard.press('ArrowLeft');
    await driver.settle();
    assert.match(await driver.query(), /^for v in visit$/m);
    const reached = [];
    for (let i = 0; i < 30; i++) {
        await page.keyboard.press('Tab');
        reached.push(await page.evaluate(() => document.activeElement?.closest('[id]')?.id));
    }
    for (const id of ['examples', 'editor', 'run', 'views', 'export', 'filter', 'side-contents']) {
        assert.ok(reached.includes(id), id);
    }
});

scenario(
    'it fits a phone, in the dark',
    async (driver, page) => {
        const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
        const thirdRow = async () => (await (await driver.cell('Id', 2)).boundingBox())?.y ?? Infinity;
        assert.ok((await thirdRow()) < 600);
        await driver.press('Tables');
        await driver.audit('the list of tables');
        await driver.press('visit');
        assert.ok((await thirdRow()) < 600);
        await driver.press('Facets');
        await driver.press('missed 390');
        assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
        assert.ok(await page.locator('#languages').evaluate((tabs) => tabs.scrollWidth <= tabs.clientWidth));
        assert.equal(await background(), 'rgb(17, 20, 25)');
        await driver.press('Switch between light and dark');
        await driver.visit(CONSOLE);
        assert.equal(await background(), 'rgb(244, 245, 248)');
    },
    { viewport: { width: 360, height: 740 }, colorScheme: 'dark' },
);

scenario(
    'a user signs in, and sees only what is allowed',
    async (driver, page) => {
        await page.goto(LOCKED_CONSOLE);
        await page.getByRole('button', { name: 'Sign in' }).click();
        await page.waitForSelector('body.ready');
        await driver.press('visit');
        await page.getByRole('button', { name: 'score integer' }).waitFor();
        assert.doesNotMatch(await driver.textOf('#side'), /weight|identity/);
        await driver.choose('SQL');
        assert.match(await driver.textOf('#output'), /XQueryExplain On/);
        for (const [language, text] of Object.entries(VISITS)) {
            await driver.ask(language, text.replace('/port', '/locked/port'));
            assert.match(await driver.textOf('#status'), /^Rows 1–10\b/, language);
            assert.equal((await driver.download()).length, 131);
        }
    },
    { url: '', httpCredentials: { username: 'ada', password: '' } },
);
