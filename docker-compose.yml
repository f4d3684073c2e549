# `docker compose up --build` serves http://127.0.0.1:8000 from three replicas behind nginx.
services:
  variate:
    build: .
    image: variate
    deploy:
      replicas: ${VARIATE_REPLICAS:-3}
      resources:
        limits:
          memory: 2g
    environment:
      VARIATE_API_KEYS: ${VARIATE_API_KEYS:-}
      VARIATE_CORS_ORIGINS: ${VARIATE_CORS_ORIGINS:-}
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    restart: unless-stopped

  nginx:
    image: nginx:stable-alpine
    user: "101:101"
    ports: ["${VARIATE_PUBLISH:-127.0.0.1:8000}:8080"]
    volumes: ["./deploy/nginx.conf:/etc/nginx/nginx.conf:ro"]
    depends_on:
      variate:
        condition: service_healthy
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    restart: unless-stopped
