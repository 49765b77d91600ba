// Writes by a client that odata2ts generates. The argument is the service's URL.

import assert from 'node:assert/strict';

import { generate } from './generated.mjs';

const root = process.argv[2];
const load = await generate(root, 'odata2ts', ['-s', 'league.edmx', '-o', 'out', '-e', 'ts', '-name', 'League']);
const { FetchClient } = load('@odata2ts/http-client-fetch');
const league = new (load('./out/LeagueService').LeagueService)(new FetchClient(), root);

const made = await league.club().create({ id: 3, name: 'Elks', season: [{ year: 2024 }] });
assert.equal(made.status, 201);
assert.deepEqual([made.data.motto, made.data.season[0].club_id], ['Onward', 3]);

const current = { headers: { 'If-Match': made.headers.etag } };
await league.club(3).patch({ motto: 'Charge' }, current);
await assert.rejects(league.club(3).patch({ motto: 'Stale' }, current), { status: 412 });

await league.player(4).update({ name: 'Dee', club_id: 3 });
await league.player(2).delete();
await assert.rejects(league.club(1).delete(), { status: 409 });
assert.equal((await league.award({ club: 3, extra: 5 })).data.value, 5);
assert.equal((await league.headcount({ club: 3 })).data.value, 1);
