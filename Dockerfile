FROM node:24-bookworm-slim AS build
WORKDIR /build
COPY package.json package-lock.json tsconfig.json ./
RUN npm ci --ignore-scripts
COPY scripts scripts
COPY conf/profiles conf/profiles
COPY assembly assembly
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:24-bookworm-slim
WORKDIR /opt/auditship
COPY --from=build /build/package.json ./
COPY --from=build /build/node_modules node_modules
COPY --from=build /build/dist dist
COPY conf conf
RUN ln -s /opt/auditship/dist/cli/main.js /usr/local/bin/auditship && install -d -o 65532 -g 65532 -m 0700 /var/lib/auditship
USER 65532:65532
EXPOSE 9464
ENTRYPOINT ["auditship"]
CMD ["run"]
