# kubectl apply -k deploy, once the secrets exist. See docs/deploy.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/nats.yaml
  - kubernetes/workers.yaml
  - kubernetes/coordinator.yaml
images:
  - {name: joist, newName: joist, newTag: latest} # where you pushed it
configMapGenerator:
  - name: joist-nats
    files: [nats/node.conf, nats/accounts.conf]
  # A change here restarts the workers, which would otherwise be refused.
  - name: joist-pipeline
    files: [cluster.yaml]
  - name: joist-environment
    literals:
      - NATS_URL=nats://joist-nats-0.joist-nats:4222,nats://joist-nats-1.joist-nats:4222,nats://joist-nats-2.joist-nats:4222
      - JOIST_LAKE=s3://your-bucket/demo
