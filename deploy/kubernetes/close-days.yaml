apiVersion: batch/v1
kind: CronJob
metadata: {name: close-days}
spec:
  schedule: "5 * * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      template:
        spec:
          restartPolicy: OnFailure
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
          volumes:
            - {name: tmp, emptyDir: {}}
            - {name: databases, secret: {secretName: citygate-utility-databases, optional: true}}
          containers:
            - name: close-days
              image: citygate
              args: ['CITYGATE_API_KEY=$(citygate token) citygate day catch-up --url http://console:8000']
              envFrom: [{configMapRef: {name: citygate}}, {secretRef: {name: citygate}}]
              securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
              volumeMounts: [{name: tmp, mountPath: /tmp}, {name: databases, mountPath: /etc/citygate/databases}]
              resources: {requests: {cpu: 500m, memory: 384Mi}, limits: {memory: 768Mi}}
              command: [sh, -c]
