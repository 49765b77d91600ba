// A client of the code that odata2ts makes from $metadata. It has no casts, and prints what it read.

import { FetchClient } from '@odata2ts/http-client-fetch';

import { DbService } from './generated/DbService.js';

const zoo = new DbService(new FetchClient(), process.argv[2]);

const heavy = await zoo.animal().query((query, animal) =>
    query
        .filter(animal.kilos.gt(5), animal.meal.any((meal) => meal.grams.ge(7000)), animal.born.lt('2020-01-01'))
        .expanding('pen', (inner) => inner.select('area').expand('keeper'))
        .orderBy(animal.name.desc())
        .count(),
);
const meal = await zoo.meal({ animal_id: 2, n: 2 }).query();
const pens = await zoo.keeper(1).pen().query((query) => query.select('code').top(1).skip(1));
const pen = await zoo.pen('bog').query();
const found = await zoo.animal().query((query) => query.search('stray cat'));

/** What the types must refuse. */
export function mistakes() {
    // @ts-expect-error: no such property
    void meal.data.colour;
    // @ts-expect-error: a number has no letters
    void meal.data.grams.toUpperCase();
    // @ts-expect-error: it may be null
    void heavy.data.value[0].born.length;
}

console.log(
    JSON.stringify({
        heavy: heavy.data.value.map((animal) => [animal.name, animal.pen?.keeper?.home?.hall ?? null, animal.tricks]),
        count: heavy.data['@odata.count'],
        grams: meal.data.grams,
        pens: pens.data.value.map(({ code }) => code),
        area: pen.data.area,
        found: found.data.value.map((animal) => animal.animal_id),
    }),
);
