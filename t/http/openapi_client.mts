// A client of the types that openapi-typescript makes from openapi.json. It has no casts, and prints what it read.

import createClient from 'openapi-fetch';

import type { paths as Collections } from './api.mjs';
import type { paths as Ports } from './port.mjs';

const api = createClient<Collections>({ baseUrl: `${process.argv[2]}/api` });
const ports = createClient<Ports>({ baseUrl: `${process.argv[2]}/port` });

function dataOf<T>({ data, error }: { data?: T; error?: unknown }): T {
    if (data === undefined) {
        throw new Error(JSON.stringify(error));
    }
    return data;
}

const page = dataOf(await api.GET('/odd_values', { params: { query: { $top: 2, $inlinecount: 'estimated' } } }));
const item = dataOf(await api.GET('/odd_values/{Id}', { params: { path: { Id: '9007199254740993' } } }));
const mood: `it's "fine"` | 'so-so' | null | undefined = item.mood;
const staff = dataOf(await api.GET('/staff', { params: { query: { $expand: 'boss', $top: 'all' } } }));
const boss = staff.Items[1].boss;
const refused = await api.GET('/staff', { params: { query: { $filter: 'colour eq 1' } } });
const odd = dataOf(await ports.GET('/odd', { params: { query: { 'odd_values.mood': ['so-so'] } } }));
const written = dataOf(await ports.POST('/study', { body: { new: { study: [{ id: 'twins', title: 'Typed' }] } } }));

/** What the types must refuse. */
export async function mistakes() {
    // @ts-expect-error: no such column
    void page.Items[0].colour;
    // @ts-expect-error: a date is a string
    void page.Items[0].day?.toFixed();
    // @ts-expect-error: no such label
    await ports.GET('/odd', { params: { query: { 'odd_values.mood': ['glad'] } } });
    // @ts-expect-error: a query is needed
    await api.POST('/service/query', { body: { limit: 1 } });
}

console.log(
    JSON.stringify({
        days: page.Items.map((row) => row.day?.toUpperCase() ?? null),
        total: page.Total,
        instant: new Date(item.instant ?? 0).getUTCFullYear(),
        mood,
        boss: typeof boss === 'object' ? boss?.pay : boss,
        groups: dataOf(await api.GET('/staff', { params: { query: { tql: 'COUNT' } } })).Results,
        message: refused.error?.Message.split(' at ')[0],
        csv: dataOf(
            await api.GET('/staff', { params: { query: { $format: 'csv', $select: 'pay' } }, parseAs: 'text' }),
        ),
        port: odd.odd_values.map((row) => row.day?.slice(0, 4)),
        written: written.study[0].title,
        mql: dataOf(await api.POST('/service/mqlread', { body: { query: [{ type: '/public/staff', pay: 5 }] } }))
            .result,
        comprehension: dataOf(
            await api.POST('/service/query', { body: { q: 's.pay for s in Staff if s.pay > least', least: 5 } }),
        ).result,
    }),
);
