// What the server offers this user: its handlers, and the tables and ports that they describe.

import { asFault, getJson } from './http.js';

/** @typedef {import('./http.js').Service} Service */

/**
 * @typedef {object} Member a column, a link, or an arm of a port
 * @property {string} name as a query spells it
 * @property {string} type a column's type, or `link`
 * @property {string[]} [labels] of an enum
 * @property {Table} [target] of a link
 * @property {boolean} [isPlural]
 */

/**
 * @typedef {object} Table
 * @property {string} name as a query spells it
 * @property {string} title
 * @property {Member[]} members
 */

/**
 * @typedef {object} PortParts
 * @property {Service} service
 * @property {Map<string, string[]>} constraints the names that it takes, each with its values if they are few
 * @typedef {Table & PortParts} Port named by its path
 */

/**
 * @typedef {object} Site
 * @property {Service | undefined} rest
 * @property {Service | undefined} mql
 * @property {Service | undefined} comprehension
 * @property {Service[]} portServices
 * @property {Table[]} collections as TQL, OData and comprehensions name them
 * @property {Table[]} types as MQL names them
 * @property {Port[]} ports
 * @property {string[]} extensions the properties of Extended MQL that have help
 * @property {boolean} isLocked a login would show more
 * @property {string[]} problems
 */

const MQL_TYPES = new Map([
    ['/type/int', 'integer'],
    ['/type/float', 'decimal'],
    ['/type/boolean', 'boolean'],
    ['/type/text', 'text'],
    ['/type/datetime', 'datetime'],
    ['/type/rawstring', 'opaque'],
]);
const MOST_PROPERTIES = 5000;

/** @param {string} name */
export function loosely(name) {
    return name.toLowerCase().replaceAll('_', '');
}

/**
 * @template {{name: string}} Named
 * @param {Named[]} candidates
 * @param {string} name
 */
export function findNamed(candidates, name) {
    return (
        candidates.find((each) => each.name === name) ?? candidates.find((each) => loosely(each.name) === loosely(name))
    );
}

/**
 * The table that a path of links leads to.
 * @param {Table | undefined} table
 * @param {string[]} names
 */
export function follow(table, names) {
    for (const name of names) {
        table = findNamed(table?.members.filter((member) => member.target) ?? [], name)?.target;
    }
    return table;
}

/**
 * @param {string} name
 * @param {any} schema
 * @returns {Member}
 */
function describedColumn(name, schema) {
    return {
        name,
        type: schema['x-type'],
        labels: schema.enum?.filter((/** @type {unknown} */ label) => label !== null),
    };
}

/**
 * @param {Service} service
 * @returns {Promise<Table[]>}
 */
async function loadCollections(service) {
    /** @type {any[]} */
    const described = Object.values((await getJson(`${service.path}/openapi.json`)).components.schemas);
    const schemas = described.filter((schema) => schema['x-collection']);
    /** @type {Map<string, Table>} */
    const tables = new Map(schemas.map(({ title, 'x-collection': name }) => [name, { name, title, members: [] }]));
    for (const schema of schemas) {
        // A name that is also a link's has the column as its first alternative.
        const columns = Object.entries(schema.properties)
            .map(([key, property]) => [key, property['x-column'] ? property : property.anyOf?.[0]])
            .filter(([, column]) => column?.['x-column']);
        tables.get(schema['x-collection'])?.members.push(
            ...columns.map(([key, column]) =>
                describedColumn(/^[a-z]\w*$/i.test(key) ? key : column['x-column'], column),
            ),
            ...schema['x-links'].map((/** @type {{name: string, collection: string, plural: boolean}} */ link) => ({
                name: link.name,
                type: 'link',
                target: tables.get(link.collection),
                isPlural: link.plural,
            })),
        );
    }
    return [...tables.values()];
}

/**
 * @param {Service} service
 * @returns {Promise<Table[]>}
 */
async function loadTypes(service) {
    const limit = service.maxRows || MOST_PROPERTIES;
    const properties = [{ name: null, expected_type: null, unique: null, optional: true, limit }];
    const query = JSON.stringify([{ type: '/type/type', id: null, name: null, properties, limit }]);
    /** @type {{id: string, name: string, properties: {name: string, expected_type: string, unique: boolean}[]}[]} */
    const types = [];
    for (let cursor = ''; typeof cursor === 'string';) {
        const answer = await getJson(service.path, [
            ['query', query],
            ['escape', 'false'],
            ['cursor', cursor],
        ]);
        types.push(...answer.result);
        cursor = answer.cursor;
    }
    /** @type {Map<string, Table>} */
    const tables = new Map(types.map(({ id, name }) => [id, { name: id, title: name, members: [] }]));
    for (const type of types) {
        tables.get(type.id)?.members.push(
            ...type.properties.map(({ name, expected_type: expected, unique }) => {
                const target = tables.get(expected);
                return {
                    name,
                    type: target ? 'link' : (MQL_TYPES.get(expected) ?? 'extension'),
                    target,
                    isPlural: !unique,
                };
            }),
        );
    }
    return [...tables.values()];
}

/**
 * @param {any} record the schema of a port's answer, or of an entity in it
 * @returns {Member[]}
 */
function armsOf(record) {
    return Object.entries(record.properties).map(([name, schema]) => {
        if (schema['x-type']) {
            return describedColumn(name, schema);
        }
        const target = { name, title: name, members: armsOf(schema.items ?? schema) };
        return { name, type: 'link', target, isPlural: Boolean(schema.items) };
    });
}

/**
 * @param {Service} service
 * @returns {Promise<Port[]>}
 */
async function loadPorts(service) {
    const { paths, components } = await getJson(`${service.path}/openapi.json`);
    return Object.entries(paths).map(([path, item]) => ({
        name: decodeURI(path === '/' ? service.path || '/' : service.path + path),
        title: item['x-port'],
        members: armsOf(components.schemas[item['x-schema']]),
        service,
        constraints: new Map(
            item.parameters
                .filter((/** @type {any} */ parameter) => parameter.name)
                .map((/** @type {any} */ { name, schema }) => [
                    name,
                    (schema.items ?? schema).enum ?? schema.examples ?? [],
                ]),
        ),
    }));
}

/**
 * Of the locations with a handler, the one whose path starts most like the console's.
 * @param {Service[]} services
 * @param {string} handler
 */
function nearest(services, handler) {
    const here = location.pathname.split('/');
    const shared = (/** @type {Service} */ { path }) => `${path}/`.split('/').findIndex((part, i) => part !== here[i]);
    return services.filter((service) => service.handler === handler).sort((a, b) => shared(b) - shared(a))[0];
}

/** @returns {Promise<Site>} */
export async function loadSite() {
    const folder = new URL('.', location.href).pathname;
    /** @type {{console: string, services: Service[], locked: boolean}} */
    const listing = await getJson(`${folder}services.json`);
    // A proxy may serve the whole host below a prefix.
    const prefix = folder.endsWith(`${listing.console}/`) ? folder.slice(0, -listing.console.length - 1) : '';
    const services = listing.services.map((service) => ({ ...service, path: prefix + service.path }));
    const portServices = services.filter(({ handler }) => handler === 'xquery-port');
    const [rest, mql, comprehension] = ['xquery-rest', 'xquery-mqlread', 'xquery-comprehension'].map((handler) =>
        nearest(services, handler),
    );
    /** @type {string[]} */
    const problems = [];
    const noteProblem = (/** @type {unknown} */ error) => {
        problems.push(asFault(error).message);
        return [];
    };
    const [collections, types, gallery, ...ports] = await Promise.all([
        rest ? loadCollections(rest).catch(noteProblem) : [],
        mql ? loadTypes(mql).catch(noteProblem) : [],
        mql
            ? getJson(mql.path, [
                  ['help', 'gallery'],
                  ['format', 'json'],
              ]).catch(noteProblem)
            : [],
        ...portServices.map((service) => loadPorts(service).catch(noteProblem)),
    ]);
    return {
        rest,
        mql,
        comprehension,
        portServices,
        collections,
        types,
        problems,
        ports: [...new Map(ports.flat().map((port) => [port.name, port])).values()],
        extensions: gallery.map((/** @type {{name: string}} */ { name }) => name),
        isLocked: listing.locked,
    };
}
