// Writes by a client that the SAP Cloud SDK generates. The argument is the service's URL.

import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';

import { generate } from './generated.mjs';

const root = new URL(process.argv[2]);
writeFileSync('services.json', JSON.stringify({ 'league.edmx': { basePath: root.pathname, directoryName: 'league' } }));
const load = await generate(root.href, 'generate-odata-client', [
    ...['--input', 'league.edmx', '--outputDir', 'out', '--optionsPerService', 'services.json', '--skipValidation'],
]);
const { league, batch, changeset } = load('./out/league');
const { clubApi, playerApi, seasonApi, operations } = league();
const destination = { url: root.origin };
const [clubs, players] = [clubApi.requestBuilder(), playerApi.requestBuilder()];

const season = seasonApi.entityBuilder().year(2024).build();
const draft = clubApi.entityBuilder().id(3).name('Elks').season([season]).build();
const made = await clubs.create(draft).execute(destination);
assert.deepEqual([made.motto, made.season[0].clubId], ['Onward', 3]);

const [club, stale] = await Promise.all([3, 3].map((id) => clubs.getByKey(id).execute(destination)));
club.motto = 'Charge';
stale.motto = 'Stale';
await clubs.update(club).execute(destination);
await assert.rejects(clubs.update(stale).execute(destination), (/** @type {any} */ error) =>
    /412/.test(error.rootCause.message),
);

const player = await players.getByKey(4).execute(destination);
Object.assign(player, { name: 'Dee', clubId: 3 });
const [changed, read] = await batch(changeset(players.update(player), players.delete(2)), players.getByKey(4)).execute(
    destination,
);
assert.ok(changed.isSuccess());
assert.equal(read.as(playerApi)[0].name, 'Dee');

const [refused] = await batch(changeset(players.delete(4), clubs.delete(1))).execute(destination);
assert.equal(refused.httpCode, 409);
assert.equal(await operations.award({ club: 3, extra: 5 }).execute(destination), 5);
assert.equal(await operations.headcount({ club: 3 }).execute(destination), 1);
