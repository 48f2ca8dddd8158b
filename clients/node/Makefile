# Installs what the client needs, and builds it from proto/ into dist/.
dist/index.js: node_modules/.package-lock.json generate.js tsconfig.json \
		$(wildcard src/*.ts ../../proto/motiond/v1/*.proto)
	npm run --silent build

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --loglevel=error --no-audit --no-fund --ignore-scripts
	@touch $@
