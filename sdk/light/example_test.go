package light_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/dittochain/ditto/sdk/light"
)

func Example() {
	var genesis struct {
		ChainID  string `json:"chain_id"`
		GroupKey []byte `json:"group_key"`
	}
	text, err := os.ReadFile("genesis.json") // from a source that you trust
	if err == nil {
		err = json.Unmarshal(text, &genesis)
	}
	if err != nil {
		log.Fatal(err)
	}
	client, err := light.New("http://127.0.0.1:26657", light.Config{ChainID: genesis.ChainID, GroupKey: genesis.GroupKey, MaxAge: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	coin, at, err := client.Balance(context.Background(), os.Args[1], "ustake")
	fmt.Println(coin, at.Height, err)
}
