// The two servers to compare with: node peers.js Fastify|PostGraphile PROCESSES PORT STATEMENTS_JSON
// Each finds the database through libpq's environment variables.
'use strict';

const cluster = require('node:cluster');
const http = require('node:http');
const { Pool } = require('pg');

const [which, processes, port, statements] = process.argv.slice(2);

// One route for each prepared statement, which builds the JSON itself. Nothing is parsed or validated.
function serveFastify(pool) {
  const app = require('fastify')();
  for (const [name, text] of Object.entries(JSON.parse(statements))) {
    app.get(`/${name}/:key`, async (request, reply) => {
      const result = await pool.query({ name, text, values: [request.params.key], rowMode: 'array' });
      reply.type('application/json');
      return result.rows[0][0];
    });
  }
  app.listen({ host: '127.0.0.1', port: Number(port) });
}

function servePostgraphile(pool) {
  const { postgraphile } = require('postgraphile');
  const handler = postgraphile(pool, 'public', {
    appendPlugins: [require('postgraphile-plugin-connection-filter')],
    disableDefaultMutations: true,
    disableQueryLog: true,
    dynamicJson: true,
    simpleCollections: 'only',
  });
  http.createServer(handler).listen(Number(port), '127.0.0.1');
}

if (cluster.isPrimary && Number(processes) > 1) {
  for (let i = 0; i < Number(processes); i++) {
    cluster.fork();
  }
} else {
  (which === 'Fastify' ? serveFastify : servePostgraphile)(new Pool({ max: 8, idleTimeoutMillis: 0 }));
}
