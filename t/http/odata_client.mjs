// Ask the collections at the given URL through the package odata-query, and print the answers by name.
import buildQuery, { duration, guid } from 'odata-query';

const queries = {
    comparisons: ['sample', { filter: { N: { gt: 1, le: 3 } } }],
    logic: ['sample', { filter: { or: [{ Word: null }, { and: [{ Flag: true }, { not: { N: 3 } }] }] } }],
    list: ['sample', { filter: { N: { in: [2, 4, 9] } } }],
    text: ['sample', { filter: { Word: { contains: "AC/DC don't" } } }],
    function: ['sample', { filter: { 'tolower(Word)': { startswith: 'debug' } } }],
    time: ['sample', { filter: { Instant: { ge: new Date('2021-02-01T01:30:00Z') } } }],
    guid: ['sample', { filter: { Token: guid('5b932463-0000-4000-8000-00000000000a') } }],
    duration: ['sample', { filter: { Span: { gt: duration('PT1H') } } }],
    link: ['crate', { filter: { Sender: { Boss: { Code: 'ann' } } } }],
    any: ['shelf', { filter: { Crate: { any: { Weight: 9, Receiver: { Code: 'cy' } } } } }],
    all: ['shelf', { filter: { Crate: { all: { Weight: { gt: 6 } } } } }],
    page: ['crate', { orderBy: ['Weight desc', 'Code'], skip: 1, top: 2, count: true }],
    shape: [
        'shelf',
        {
            top: 1,
            select: ['Note'],
            expand: {
                Crate: { select: ['Weight'], filter: { X: 1 }, orderBy: 'Weight desc', top: 1, expand: 'Sender' },
            },
        },
    ],
};

const answers = {};
for (const [name, [entity, query]] of Object.entries(queries)) {
    const reply = await fetch(`${process.argv[2]}/${entity}${buildQuery(query)}`);
    if (!reply.ok) {
        throw new Error(`${reply.url}: ${await reply.text()}`);
    }
    answers[name] = await reply.json();
}
console.log(JSON.stringify(answers));
