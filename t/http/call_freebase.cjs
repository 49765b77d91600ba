// node call_freebase.cjs HOST CALLS: make each call [method, query] through the npm package freebase, and print
// the list of what they give.

const freebase = require('freebase');

const [host, calls] = process.argv.slice(2);

freebase.globals.host = host;
Promise.all(
    JSON.parse(calls).map(([method, query]) => new Promise((resolve) => freebase[method](query, {}, resolve))),
).then((answers) => console.log(JSON.stringify(answers)));
