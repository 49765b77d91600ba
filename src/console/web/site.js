// What the server offers this user: its handlers, and the tables and ports that they describe.

import { asFault, getJson, refusal, send } from './http.js';

/** @typedef {import('./http.js').Service} Service */

/**
 * @typedef {object} Member a column, a link, or an arm of a port
 * @property {string} name as a query spells it
 * @property {string} type a column's type, or `link`
 * @property {string} [key] as an answer spells it, if that is known to differ
 * @property {string} [comment]
 * @property {boolean} [isRequired]
 * @property {string[]} [labels] of an enum
 * @property {Table} [target] of a link
 * @property {boolean} [isPlural]
 * @property {boolean} [isForward] its own columns refer to the target. Only a collection's links have these three
 * @property {Member[]} [columns] that it joins on, paired with those of its reverse
 * @property {Member} [reverse]
 */

/**
 * @typedef {object} Table
 * @property {string} name as a query spells it
 * @property {string} title
 * @property {Member[]} members
 * @property {Table} [collection] the same table at the REST location: itself, for one of those
 * @property {string} [comment] this and the rest are known only of a collection
 * @property {Member} [naming] the column that names a row
 * @property {boolean} [hasIdentity]
 * @property {boolean} [isView]
 * @property {boolean} [isRefused] it wants a login of its own, or has turned out not to be readable
 */

/**
 * @typedef {object} PortParts
 * @property {Service} service
 * @property {Map<string, string[]>} constraints the names that it takes, each with its values if they are few
 * @typedef {Table & PortParts} Port named by its path
 */

/**
 * @typedef {object} Site Its lists are filled by its `load` functions, which may be called again and do not fail.
 * @property {Service | undefined} rest
 * @property {Service | undefined} mql
 * @property {Service | undefined} comprehension
 * @property {Service | undefined} odata
 * @property {Service[]} portServices
 * @property {Table[]} collections as TQL, OData and comprehensions name them
 * @property {Table[]} types as MQL names them
 * @property {Port[]} ports
 * @property {{name: string, title: string, error: string}[]} brokenPorts
 * @property {string[]} extensions the properties of Extended MQL that have help
 * @property {boolean} isLocked a login would show more
 * @property {string[]} problems
 * @property {() => Promise<void>} loadTypes
 * @property {() => Promise<void>} loadPorts
 * @property {() => Promise<void>} loadExtensions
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
const MOST_BROKEN_PORTS = 20;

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
 * The links that a collection's columns refer through, and whose targets can be opened.
 * @param {Table | undefined} table
 */
export function namedLinks(table) {
    return (table?.members ?? []).filter(
        ({ isForward, target, reverse }) => isForward && reverse && target?.hasIdentity && !target.isRefused,
    );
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
    /** @type {{tables: (Record<string, any> & {columns: any[], links: any[]})[]}} */
    const { tables: described } = await getJson(`${service.path}/schema.json`);
    /** @type {Map<string, Table>} */
    const tables = new Map();
    for (const { name, title, comment, naming, identity, view, refused, columns } of described) {
        const members = columns.map(({ key, name: word, type, comment, required, labels }) => ({
            name: /^[a-z]\w*$/i.test(key) ? key : word,
            key,
            type,
            comment,
            labels,
            isRequired: required,
        }));
        /** @type {Table} */
        const table = { name, title, comment, members, hasIdentity: identity, isView: view, isRefused: refused };
        tables.set(
            name,
            Object.assign(table, { collection: table, naming: members.find(({ key }) => key === naming) }),
        );
    }
    const links = described.flatMap(({ name: origin, links }) =>
        links.map(({ name, target, reverse, plural, forward, keys }) => {
            const { members } = /** @type {Table} */ (tables.get(origin));
            const columns = keys.map((/** @type {string} */ key) => members.find((member) => member.key === key));
            /** @type {Member} */
            const link = { name, type: 'link', target: tables.get(target), isPlural: plural, isForward: forward };
            members.push(Object.assign(link, { columns }));
            return { link, reverse };
        }),
    );
    for (const { link, reverse } of links) {
        link.reverse = link.target?.members.find(({ name, target }) => target && name === reverse);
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
 * The ports that this user may ask, but that no description has, each with its error.
 * @param {string[]} paths percent-encoded
 * @param {Port[]} ports
 */
async function findBrokenPorts(paths, ports) {
    const described = new Set(ports.map(({ name }) => name));
    const broken = [];
    for (const path of paths.filter((each) => !described.has(decodeURI(each))).slice(0, MOST_BROKEN_PORTS)) {
        const reply = await send({ path, parameters: [[':DESCRIBE', null]] });
        const name = decodeURI(path);
        if (reply.status !== 200) {
            broken.push({ name, title: name.replace(/.*\//, ''), error: refusal(reply).message });
        }
    }
    return broken;
}

/**
 * Give each type the collection of its title, unless several schemas have such a type.
 * @param {Table[]} types
 * @param {Table[]} collections
 */
function pairWithCollections(types, collections) {
    const byTitle = new Map(collections.map((collection) => [collection.title, collection]));
    for (const [title, [type, ...others]] of Map.groupBy(types, (each) => each.title)) {
        type.collection = others.length === 0 ? byTitle.get(title) : undefined;
    }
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
    const [rest, mql, comprehension, odata] = ['rest', 'mqlread', 'comprehension', 'odata'].map((handler) =>
        nearest(services, `xquery-${handler}`),
    );
    /** @type {string[]} */
    const problems = [];
    const noteProblem = (/** @type {unknown} */ error) => {
        problems.push(asFault(error).message);
        return [];
    };
    /** @type {(load: () => Promise<unknown>) => () => Promise<void>} */
    const once = (load) => {
        /** @type {Promise<void> | undefined} */
        let loading;
        return () =>
            (loading ??= load()
                .then(() => undefined, noteProblem)
                .then());
    };
    /** @type {Site} */
    const site = {
        rest,
        mql,
        comprehension,
        odata,
        portServices,
        problems,
        collections: rest ? await loadCollections(rest).catch(noteProblem) : [],
        types: [],
        ports: [],
        brokenPorts: [],
        extensions: [],
        isLocked: listing.locked,
        loadTypes: once(async () => {
            site.types.push(...(mql ? await loadTypes(mql) : []));
            pairWithCollections(site.types, site.collections);
        }),
        loadPorts: once(async () => {
            const lists = await Promise.all(portServices.map((service) => loadPorts(service).catch(noteProblem)));
            site.ports.push(...new Map(lists.flat().map((port) => [port.name, port])).values());
            /** @type {{path: string}[]} */
            const listed = problems.length === 0 ? (await getJson(`${folder}ports.json`)).ports : [];
            const paths = listed.map(({ path }) => prefix + path);
            site.brokenPorts.push(...(await findBrokenPorts(paths, site.ports)));
        }),
        loadExtensions: once(async () => {
            /** @type {{name: string}[]} */
            const gallery = mql ? await getJson(mql.path, Object.entries({ help: 'gallery', format: 'json' })) : [];
            site.extensions.push(...gallery.map(({ name }) => name));
        }),
    };
    if (site.collections.length === 0) {
        await site.loadTypes();
    }
    return site;
}
