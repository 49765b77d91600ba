// Ask the OData service at the given URL through the package @odata/client, and print the answers by name.
import { OData } from '@odata/client';

const client = OData.New4({ serviceEndpoint: `${process.argv[2]}/` });
const animals = client.getEntitySet('animal');
const light = client.newFilter().field('kilos').lt(10).field('diet').eq('meat');

const answers = {
    one: (await animals.retrieve(2)).name,
    composite: (await client.getEntitySet('meal').retrieve({ animal_id: 5, n: 2 })).grams,
    found: (await animals.find({ pen_id: 'cave' })).map((animal) => animal.name),
    page: (await animals.query(client.newOptions().filter(light).orderby('name', 'asc').expand('pen').top(1))).map(
        (animal) => [animal.name, animal.pen.code],
    ),
    count: await animals.count(light),
    missing: await animals.retrieve(99).catch((error) => error.message),
};
console.log(JSON.stringify(answers));
