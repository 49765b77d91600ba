// Tasks done by clicking alone. What they find is compared with what another language says.

import assert from 'node:assert/strict';

import { AWKWARD_CONSOLE, CONSOLE, ODD_CONSOLE, scenario } from './scenario.mjs';

/**
 * A connection that was kept might be closed by httpd just as it is used again.
 * @param {string} url
 */
async function getJson(url) {
    return (await fetch(new URL(url, CONSOLE), { headers: { Connection: 'close' } })).json();
}

/**
 * The number of visits `v` that meet a Python condition.
 * @param {string} condition
 */
async function visitsWhere(condition) {
    const query = new URLSearchParams({ q: `v.visit_id for v in visit if ${condition}` });
    return (await getJson(`/api/service/query?${query}`)).result.length;
}

scenario('a header sorts, and a cell offers only this and not this', async (driver, page) => {
    await driver.press('study');
    await driver.press('budget');
    await driver.press('budget');
    assert.equal(await driver.query(), 'study\nORDER BY budget DESC');
    assert.deepEqual(await driver.column('code'), ['heart', 'diet', 'memory', 'sleep', 'twins']);
    assert.equal(await page.locator('th[aria-sort=descending] .sort:focus').textContent(), 'budget');
    await driver.pick('closed', 0, 'Only this');
    await driver.pick('title', 0, 'Not this');
    await driver.pick('started', 2, 'Not this');
    assert.equal(
        await driver.query(),
        'study\nclosed = false\nAND title != "Family Heart Health"\nAND started IS NOT EMPTY\nORDER BY budget DESC',
    );
    assert.deepEqual(await driver.column('code'), ['diet', 'sleep']);
    await driver.press('Remove the filter closed = false');
    await driver.pick('budget', 1, 'This or less');
    assert.deepEqual(await driver.column('code'), ['memory', 'sleep']);
});

scenario('a click adds to a query that was typed', async (driver) => {
    await driver.ask('TQL', "study\ncode = AND or code in [diet, 'order by', memory] order by title\n$orderby=id");
    await driver.pick('closed', 0, 'Only this');
    await driver.press('code');
    assert.equal(
        await driver.query(),
        "study\n(code = AND or code in [diet, 'order by', memory])\nAND closed = false\nORDER BY code",
    );
    assert.deepEqual(await driver.column('code'), ['diet']);
    await driver.ask('TQL', 'study\nNOT code = OR and protocol IN { id > 2 OR id < 1 }\n$filter=budget gt 100000');
    assert.equal(
        await driver.textOf('#filters code'),
        'NOT code = OR\nprotocol IN { id > 2 OR id < 1 }\nbudget gt 100000',
    );
    await driver.press('Remove the filter budget gt 100000');
    assert.deepEqual(await driver.column('code'), ['heart', 'memory', 'sleep']);
});

scenario('the other languages sort and filter in their own words', async (driver) => {
    const expected = await visitsWhere("v.clinician == 'carol' and 20 <= v.score <= 30 and 'blood' in v.note.lower()");
    for (const [language, written] of [
        ['Ports', /^visit\.clinician=carol\nvisit\.score:ge=20\n.*visit\.visit_id:sort=desc$/ms],
        ['MQL', /"clinician\|=": \["carol"\],\n {2}"score>=": 20,.*"sort": "-visit_id"\n}]$/s],
        ['Comprehensions', /if v\.clinician == 'carol'\n +if v\.score >= 20\n.*ordering=lambda v: -v\.visit_id\)$/s],
    ]) {
        await driver.choose(String(language));
        await driver.press('visit');
        await driver.pick('clinician', 0, 'Only this');
        await driver.filter('score', 'is between', { From: '20', To: '30' });
        await driver.filter('note', 'contains', { Value: 'BLOOD' });
        await driver.filter('weight', 'is less than', { Value: '50' });
        await driver.page.locator('#filters button').last().click();
        await driver.settle();
        await driver.press('visit_id');
        await driver.press('visit_id');
        assert.match(await driver.query(), RegExp(written));
        const ids = (await driver.column('visit_id')).map(Number);
        assert.deepEqual(
            ids,
            ids.toSorted((a, b) => b - a),
        );
        assert.equal((await driver.download()).length, 1 + expected, String(language));
    }
});

scenario('the filter form fits each type', async (driver, page) => {
    /** @type {[string, string, Record<string, string | true>, string, string][]} */
    const cases = [
        [
            'status',
            'is one of',
            { missed: true, planned: true },
            'status IN [planned, missed]',
            "v.status in ['missed', 'planned']",
        ],
        ['weight', 'is more than', { Value: '90.5' }, 'weight > 90.5', 'v.weight > 90.5'],
        [
            'started',
            'is between',
            { From: '2021-01-01', To: '2021-01-27' },
            'started >= 2021-01-01\nAND started < 2021-01-28',
            'v.started.year == 2021 and v.started.month == 1 and v.started.day <= 27',
        ],
        ['duration', 'is at least', { Value: '02:00:00' }, 'duration >= 02:00:00', 'v.duration >= timedelta(hours=2)'],
        [
            'note',
            'has words that start with',
            { Value: 'sam, Blood' },
            'note ~ "sam* AND blood*"',
            "v.note == 'Blood sample taken'",
        ],
        ['note', 'is empty', {}, 'note IS EMPTY', 'v.note is None'],
    ];
    for (const [heading, test, values, written, condition] of cases) {
        await driver.press('visit');
        await driver.filter(heading, test, values);
        assert.equal(await driver.query(), `visit\n${written}`);
        assert.equal(await driver.total(), await visitsWhere(condition), written);
    }
    await driver.press('protocol');
    await driver.filter('study_id', 'has words that start with', { Value: 'fam' });
    assert.deepEqual(await driver.column('code'), ['control', 'exercise', 'relative']);
    await driver.press('study');
    await driver.filter('closed', 'is one of');
    assert.equal(await driver.textOf('.complaint'), 'Tick at least one.');
    await page.getByRole('checkbox', { name: 'true' }).check();
    await driver.press('Add filter');
    assert.deepEqual(await driver.column('code'), ['memory']);
});

scenario('the search box finds words in any text, and in the names of linked rows', async (driver, page) => {
    const search = async (/** @type {string} */ words) => {
        await page.locator('#search').fill(words);
        await page.keyboard.press('Enter');
        await driver.settle();
    };
    await driver.press('protocol');
    await search('Atten, "lab"');
    assert.match(
        await driver.query(),
        /^protocol\n\(code ~ atten\* OR title ~ atten\* OR study\.title ~ atten\*\)\nAND /,
    );
    assert.deepEqual(await driver.column('title'), ['Overnight Laboratory']);
    assert.equal(await page.locator('#search').inputValue(), 'atten lab');
    await search('par');
    assert.deepEqual(await driver.column('title'), ['Parents']);
    await search('');
    assert.equal(await driver.query(), 'protocol');
});

scenario('facets count, and each leaves its own choice out', async (driver, page) => {
    const [missed, planned] = await Promise.all(
        ['missed', 'planned'].map((status) => visitsWhere(`v.status == '${status}' and v.clinician == 'carol'`)),
    );
    await driver.press('visit');
    assert.equal(await driver.total(), await visitsWhere('True'));
    await driver.pick('clinician', 0, 'Only this');
    await driver.press(`missed ${missed}`);
    await driver.press(`planned ${planned}`);
    assert.equal(await driver.query(), 'visit\nclinician = carol\nAND status IN [missed, planned]');
    assert.equal(await driver.total(), missed + planned);
    await driver.press(`missed ${missed}`);
    assert.equal(await driver.textOf('#facets [aria-pressed=true]'), `planned ${planned}`);

    await driver.press('study');
    assert.equal(await driver.textOf('#facets button'), 'false 4\ntrue 1');
    await driver.press('protocol');
    await driver.press('Sleep and Attention 2');
    assert.equal(await driver.query(), 'protocol\nstudy = sleep');
    await driver.press('individual');
    await driver.press('null 150');
    await page.getByRole('group', { name: 'mother' }).getByRole('button', { name: '1001 2' }).click();
    await driver.settle();
    assert.equal(await driver.total(), 152);
});

scenario('a link shows a name and opens its row, whose page counts the related rows', async (driver, page) => {
    await driver.press('protocol');
    assert.equal((await driver.column('study_id'))[2], 'Family Heart Health 2');
    await driver.pick('study_id', 2, 'Not this');
    await driver.press('study_id');
    await driver.press('study_id');
    assert.equal(await driver.query(), 'protocol\nstudy != heart\nORDER BY study.title DESC');
    await driver.follow('Sleep and Attention');
    assert.equal(await driver.query(), 'study/sleep');
    assert.equal(await driver.textOf('.sheet h2'), 'Sleep and Attention');
    assert.match(await driver.textOf('.values > div'), /^budget95000\.00$/m);
    assert.equal(await driver.textOf('.related h3'), 'protocol 2 rows');
    await driver.follow('sleep.diary');
    assert.equal(await driver.textOf('.related h3'), 'participation 120 rows\nindividual 120 rows');
    await driver.audit('a row');
    await driver.follow('See all 120');
    assert.equal(await driver.query(), 'participation\nprotocol = sleep.diary');
    await page.goBack();
    await page.getByRole('heading', { name: 'Sleep Diary' }).waitFor();
});

scenario('documents and arrays fold, and what is inside them filters', async (driver, page) => {
    await driver.press('paper');
    await (await driver.cell('details', 0)).locator('summary').click();
    await page.locator('.tree summary', { hasText: 'venue' }).click();
    await driver.audit('a document');
    await driver.press('journal');
    await driver.press('Only this');
    await (await driver.cell('keywords', 0)).locator('summary').click();
    await driver.press('sleep');
    await driver.press('Not this');
    assert.equal(await driver.query(), 'paper\ndetails.venue.kind = journal\nAND keywords != sleep');
    assert.deepEqual(await driver.column('heading'), ['Missed visits']);
    await driver.press('paper');
    await driver.filter('details', 'is at least', { Key: 'pages', Value: '9' });
    assert.deepEqual(await driver.column('heading'), ['Short nights', 'Missed visits']);
});

scenario('a summary is a chart: bars by value, and dates as a line', async (driver, page) => {
    const summarise = async (/** @type {string} */ measure, /** @type {string} */ group) => {
        await driver.press('Summarise');
        await page.getByRole('combobox', { name: 'Show' }).selectOption(measure);
        await page.getByRole('combobox', { name: 'For each' }).selectOption(group);
        await driver.press('Draw chart');
    };
    await driver.press('participation');
    await summarise('number of rows', 'protocol');
    assert.match(await driver.textOf('.chart li'), /^Overnight Laboratory134\nSleep Diary120\n/);
    await driver.press('study');
    await driver.pick('closed', 0, 'Only this');
    await summarise('total budget', 'year of started');
    assert.equal(
        await driver.textOf('.line li'),
        '2020-01-01: 1250000.50\n2021-01-01: 480000.00\n2022-01-01: 95000.00',
    );
    const points = (await page.locator('.line polyline').getAttribute('points'))?.split(/[ ,]/);
    assert.deepEqual(
        points?.map((each) => Math.round(Number(each))),
        [0, 17, 50, 68, 100, 94],
    );
    assert.match(await driver.textOf('#output .note'), /leaves out 1 row/);
});

scenario('an export has what is on the screen, and is named after the query', async (driver, page) => {
    await driver.ask('TQL', 'protocol\nstudy = sleep\nORDER BY title DESC');
    const { name, rows } = await driver.workbook();
    assert.equal(name, 'protocol-study-sleep-order-title-desc.xlsx');
    assert.deepEqual(rows.slice(1), [
        ['sleep.diary', 7, 4, 'diary', 'Sleep Diary', 'sleep', 'Sleep and Attention'],
        ['sleep.lab', 8, 4, 'lab', 'Overnight Laboratory', 'sleep', 'Sleep and Attention'],
    ]);
    await driver.ask('TQL', 'study\nGROUP BY closed { COUNT, MAX(id) AS last }');
    assert.deepEqual((await driver.download()).slice(1), ['false,4,5', 'true,1,3']);
    for (const language of ['TQL', 'Ports', 'MQL', 'Comprehensions']) {
        await driver.choose(language);
        await driver.press('visit');
        assert.equal((await driver.workbook()).rows.length, 1 + (await visitsWhere('True')), language);
    }
    await driver.press('Export');
    await driver.press('Open in Excel or Power BI');
    const feed = String(await page.locator('#feed').textContent());
    assert.equal(feed, new URL('/odata/visit', CONSOLE).href);
    assert.equal((await getJson(`${feed}?$top=1`)).value[0].visit_id, 1);
});

scenario(
    'the schema has comments, sizes and a diagram, all as text',
    async (driver, page) => {
        const entry = page.locator('.entry', { has: page.getByRole('button', { name: 'box', exact: true }) });
        await entry.getByText('3 rows').waitFor();
        await driver.press('box');
        await driver.follow('Diagram and details');
        assert.equal(
            await driver.textOf('.entry .comment'),
            '<script>window.hacked = true</script>\n<b>What</b> is in it',
        );
        assert.equal(await driver.textOf('.trail'), 'Table of 3 rows');
        assert.equal(await driver.textOf('.side.left a'), 'odd one\nsealed one\nshelf one');
        assert.match(await driver.textOf('.sheet'), /<script>window.hacked.*<b>What<\/b>/s);
        await driver.follow('shelf one');
        assert.equal(await driver.textOf('.side.right a'), 'box many');
        assert.equal(await page.locator('body script, body b, main img').count(), 0);
    },
    { url: ODD_CONSOLE },
);

scenario('the size of a large table is an estimate', async (_, page) => {
    await page.locator('.entry', { hasText: /^visit~3\.3K rows/ }).waitFor();
});

scenario(
    'only this and not this part the rows, whatever the value and the language',
    async (driver, page) => {
        for (const [language, headings] of Object.entries({
            TQL: ['k', 'r', 'n', 'at', 'span', 'clock', 'ok', 'place', 'fixed'],
            Comprehensions: ['k', 'n', 'at'],
            MQL: ['k', 'at', 'ok'],
        })) {
            await driver.choose(language);
            await driver.press('odd');
            const keys = await driver.column('k');
            const check = async (/** @type {string[]} */ kept) => {
                assert.deepEqual(await driver.column('k'), kept, await driver.query());
                await page.locator('#filters button').dispatchEvent('click');
                await driver.settle();
            };
            for (const heading of headings) {
                await driver.pick(heading, 2, 'Only this');
                await check([keys[2]]);
                await driver.pick(heading, 1, 'Not this');
                // MQL has no match for a null.
                await check(language === 'MQL' && heading !== 'k' ? [keys[2]] : [keys[0], keys[2]]);
            }
        }
    },
    { url: ODD_CONSOLE },
);

scenario(
    'links of any shape open, and one that may not be read stays a key',
    async (driver, page) => {
        await driver.press('box');
        assert.deepEqual(await driver.column('bay'), ['<img src=x onerror=alert(1)> 1', 'Low 2', 'Low 2']);
        assert.deepEqual(await driver.column('sealed_id'), ['1', 'null', '1']);
        await driver.press('sealed_id');
        await page.locator('#search').fill('low');
        await page.keyboard.press('Enter');
        await driver.settle();
        assert.deepEqual(await driver.column('label'), ['pins', 'tacks']);
        assert.equal((await driver.workbook()).rows.length, 3);
        await driver.press('AND 1');
        assert.deepEqual(await driver.column('label'), ['tacks']);
        await driver.press('box');
        await driver.follow("'a/b'");
        assert.equal(await driver.textOf('.related h3'), 'box 2 rows');
        await driver.press('odd');
        await (await driver.cell('Id', 2)).getByRole('link').click();
        await driver.settle();
        assert.equal(await driver.textOf('.related h3'), 'box no rows');
    },
    { url: ODD_CONSOLE },
);

scenario(
    'every header of an awkward table sorts, and every link opens',
    async (driver, page) => {
        for (const table of ['Order', 'Order Details', 'loose']) {
            await driver.press(table);
            for (const heading of await page.locator('.sort').allTextContents()) {
                await page.locator('.sort').getByText(heading, { exact: true }).click();
                await driver.settle();
                assert.equal(await driver.textOf('th[aria-sort]'), heading, await driver.query());
            }
        }
        await driver.press('Order Details');
        await driver.pick('kind', 0, 'Only this');
        await driver.pick('Discount %', 0, 'Only this');
        await driver.follow('Ada');
        assert.equal(await driver.textOf('.related h3'), 'order_details 1 row');
    },
    { url: AWKWARD_CONSOLE },
);

scenario(
    'with many tables the first rows wait for no large description, and the list grows on request',
    async (driver, page) => {
        /** @type {(value?: unknown) => void} */
        let release = () => {};
        const held = new Promise((resolve) => (release = resolve));
        await page.route(/openapi\.json|mqlread/, (route) => held.then(() => route.continue()));
        await page.goto(ODD_CONSOLE);
        await page.locator('#output td').first().waitFor();
        release();
        const tables = page.locator('h2:text("Tables") + ul .entry');
        assert.equal(await tables.count(), 100);
        await driver.press('Show more (54 left)');
        assert.equal(await tables.count(), 154);
        await page.locator('#filter').fill('z149');
        assert.equal(await tables.count(), 1);
    },
    { url: '' },
);

scenario('the keyboard moves among cells, and opens their menus', async (driver, page) => {
    await driver.press('study');
    await page.getByRole('button', { name: 'Filter budget' }).focus();
    for (const key of [
        'Tab',
        'ArrowDown',
        'ArrowRight',
        'ArrowRight',
        'Enter',
        'Escape',
        'Enter',
        'ArrowDown',
        'Enter',
    ]) {
        await page.keyboard.press(key);
    }
    await driver.settle();
    assert.equal(await driver.query(), 'study\ncode != heart');
});
